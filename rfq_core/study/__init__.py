"""Simulations, the paper's comparators, the Monte-Carlo study and the lessons."""

"""Robust function-on-function regression with quadratic and interaction effects."""

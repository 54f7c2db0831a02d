"""Measurements of accuracy and speed against their targets."""

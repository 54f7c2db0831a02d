"""Robust statistics on plain arrays."""

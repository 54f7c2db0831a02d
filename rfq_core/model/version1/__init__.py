"""Kinds of effect that the fits behind version 1 files made, and that must predict as they did."""

"""The release's number, known also in a checkout that was never installed."""

__version__ = "0.3.0"

"""Forecasts: the next values regressed on the last ones, with every subject and origin as a row."""

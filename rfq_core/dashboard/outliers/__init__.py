"""The views of the Outliers page."""

"""The public methods and attributes of the estimator, by topic."""

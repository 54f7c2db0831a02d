"""How sure a fit is, whatever its method: tests of terms, stability, and prediction intervals."""

"""One penalised regression over all subjects and times: lags, past-only effects and counts."""

"""The methods."""

METHOD_LABELS = {
    "tau": "Robust τ",
    "classical": "Classical",
    "refined": "Refined",
    "mean": "Mean curve",
    "splines": "Penalised splines",
    "boosting": "Boosting",
    "compression": "Signal compression",
}

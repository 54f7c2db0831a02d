"""Episodes: the stretches of time in which a subject's reports depart from the fit."""

from rfq_core.analysis.episodes.table import (
    KINDS,
    Departures,
    departures,
    file_time,
    find_episodes,
    without_episodes,
)

__all__ = ["KINDS", "Departures", "departures", "file_time", "find_episodes", "without_episodes"]

"""Fit, blank the episodes that the fit shows, and fit again."""

from rfq_core.analysis.episodes import find_episodes, without_episodes
from rfq_core.analysis.run import Result, run
from rfq_core.datasets.dataset import Dataset
from rfq_core.model.settings import Settings
from rfq_core.progress import Progress, portion, silent


def run_without_episodes(
    dataset: Dataset, settings: Settings, progress: Progress = silent
) -> Result:
    first = run(dataset, settings, portion(progress, 0.0, 0.5))
    if find_episodes(first).empty:
        return first
    return run(dataset, without_episodes(first), portion(progress, 0.5, 1.0))

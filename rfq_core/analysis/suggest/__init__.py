"""A first choice of response, predictors and steps, for the user to look at and correct."""

from rfq_core.analysis.suggest.choice import suggest_settings
from rfq_core.analysis.suggest.steps import counts_of_people, population_column, suggest_steps

__all__ = ["counts_of_people", "population_column", "suggest_settings", "suggest_steps"]

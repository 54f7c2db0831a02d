"""A first choice of response, predictors and steps, for the user to look at and correct."""

from rfq_core.analysis.suggest.choice import suggest_settings
from rfq_core.analysis.suggest.people import counts_of_people, population_column, population_groups
from rfq_core.analysis.suggest.steps import suggest_steps
from rfq_core.analysis.suggest.subjects import plural_for, with_noun, with_own_trends

__all__ = [
    "counts_of_people",
    "plural_for",
    "population_column",
    "population_groups",
    "suggest_settings",
    "suggest_steps",
    "with_noun",
    "with_own_trends",
]

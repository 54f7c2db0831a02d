"""What goes with a split or a grouping: a name for the new subjects, and their own trends."""

from dataclasses import replace

from rfq_core.data.curves import Curves
from rfq_core.data.reading.words import tokens
from rfq_core.model.registry import AUTO
from rfq_core.model.settings import Settings

_NOUNS = "country county city state region province district canton prefecture town station patient"
_PLURALS = {noun: noun[:-1] + "ies" if noun[-1] == "y" else noun + "s" for noun in _NOUNS.split()}


def plural_for(column: str | None) -> str:
    """
    >>> plural_for("Country/Region"), plural_for("id")
    ('countries', 'subjects')
    """
    plurals = (_PLURALS.get(word, word) for word in tokens(column or ""))
    return next((word for word in plurals if word in _PLURALS.values()), Settings.subject_noun)


def with_noun(curves: Curves, settings: Settings) -> Settings:
    """Name the subjects after the split or the grouping that makes them."""
    split = settings.preparation.split
    if split is None:
        return replace(settings, subject_noun=plural_for(settings.preparation.group_by))
    several = "subject-" if len(curves.subjects) > 1 else ""
    return replace(
        settings, subject_noun="pieces" if isinstance(split, int) else f"{several}{split}s"
    )


def with_own_trends(settings: Settings, wanted: bool = True) -> Settings:
    """Turn to a model that can give each subject a slow trend, and switch that on or off."""
    model = settings.model
    model = model if model.takes("trend") else model.with_method(AUTO.name)
    return replace(settings, model=replace(model, trend=wanted))

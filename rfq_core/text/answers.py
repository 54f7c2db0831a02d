"""The four questions that a fit answers. Users' names stand as written, unescaped."""

from dataclasses import dataclass

from rfq_core.analysis.run import Result
from rfq_core.listing import listed
from rfq_core.text.explain import flags_reading
from rfq_core.text.labels import term_label
from rfq_core.text.summary import lag_reading


@dataclass(frozen=True)
class Answer:
    """A `headline` of a few words, and a sentence or two of `detail` that stand on their own."""

    topic: str
    headline: str
    detail: str
    clear: bool


def answers(result: Result) -> dict[str, Answer]:
    """Under the keys "drivers", "delay", "interaction" and "misfits"."""
    terms, lagged = result.model.terms_, result.model.lagged_
    mains, pairs = (listed(term_label(t) for t in terms if len(t) == n) for n in (1, 2))
    delay = lag_reading(result, lagged[0]) if lagged else "This model has no delays."
    return {
        "drivers": Answer("Drivers", mains or "None", "", bool(mains)),
        "delay": Answer("Delay", listed(lagged) or "None", delay, bool(lagged)),
        "interaction": Answer("Interaction", pairs or "None", "", bool(pairs)),
        "misfits": Answer(
            "Does not fit", listed(result.flagged, 3), flags_reading(result), bool(result.flagged)
        ),
    }

"""Fit again without some subjects or the episodes, and say which findings changed."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from rfq_core.analysis import moves
from rfq_core.analysis.episodes import without_episodes
from rfq_core.analysis.findings import Finding, findings
from rfq_core.analysis.held_out import held_out_alike
from rfq_core.analysis.run import Result, run
from rfq_core.errors import InputError
from rfq_core.progress import Progress, portion, silent
from rfq_core.text import wording
from rfq_core.text.effects import verdict_words
from rfq_core.text.phrases import capital

_MOST_SCORED = 500_000  # values of the response; past this, ten more fits take too long


@dataclass(frozen=True, eq=False)
class Refit:
    """`table` has each `finding`, `before` and `after`, and whether its verdict `changed`."""

    result: Result
    table: pd.DataFrame
    sentences: list[str]


def refit_without(
    result: Result, subjects: Sequence[str], progress: Progress = silent, *, episodes: bool = False
) -> Refit:
    """Repeat the whole analysis, the choice of terms included, without `subjects`.

    With `episodes`, those become gaps in the response.
    """
    if not subjects and not episodes:
        raise InputError("No subject is left out. Choose at least one.")
    settings = without_episodes(result) if episodes else result.settings
    after = run(result.dataset, settings.without(*subjects), portion(progress, 0.0, 0.2))
    old, new = _by_label(result), _by_label(after)
    rows, sentences = [], []
    for label in dict.fromkeys([*old, *new]):
        (was, size_was), (now, size_now) = (side.get(label, ("unclear", "")) for side in (old, new))
        changed = was.partition(",")[0] != now.partition(",")[0]
        if changed:
            sentences.append(capital(f"{label} changes from “{was}” to “{now}”."))
        if changed or was != "unclear" or label.startswith("the effect"):
            cells = (": ".join(filter(None, cell)) for cell in ((was, size_was), (now, size_now)))
            rows.append((label.removeprefix("the "), *cells, changed))
    sentences = [*(sentences or ["No verdict changes."]), _flags_sentence(result, after)]
    if result.y.size <= _MOST_SCORED and (
        scores := held_out_alike(result, after, portion(progress, 0.3, 1.0))
    ):
        first, second = (f"{score.everyone.error:#.3g}".rstrip(".") for score in scores)
        sentences.append(
            f"On the values that both fits keep, the mean held-out {scores[0].measure} goes from "
            f"{first} to {second}."
        )
    table = pd.DataFrame(rows, columns=["finding", "before", "after", "changed"])
    return Refit(after, table.sort_values("changed", ascending=False, kind="stable"), sentences)


def _by_label(result: Result) -> dict[str, tuple[str, str]]:
    """Each finding's verdict and size, under a label that another fit would give it too."""
    found = {}
    for one in findings(result):
        label = f"the {one.question} of {wording.term_name(result, one.term)}"
        if one.question == "effect" and isinstance(level := moves.move_of(one).at, str):
            label += f" {level}"
        found[label] = verdict_words(result, one), _size(result, one)
    return found


def _size(result: Result, finding: Finding) -> str:
    if finding.question == "timing":
        is_known = finding.verdict != "unclear" and pd.notna(finding.shown.estimate)
        return wording.duration(result, finding.shown) if is_known else ""
    size = wording.signed_with_interval(result, finding.shown)
    step = wording.move_phrase(result, finding.name, moves.move_of(finding))
    return f"{size} for {step}" if finding.question == "effect" else size


def _flags_sentence(before: Result, after: Result) -> str:
    old = [subject for subject in before.flagged if subject in after.subjects]
    changes = {
        "Newly flagged": [subject for subject in after.flagged if subject not in old],
        "No longer flagged": [subject for subject in old if subject not in after.flagged],
    }
    parts = [
        f"{what}: {wording.subject_list(after, who, 8)}." for what, who in changes.items() if who
    ]
    return " ".join(parts) or "The other flags stay as they were."

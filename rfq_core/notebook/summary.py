"""The summary of a fit in sections: as text for a terminal, and with headings in Jupyter."""

import textwrap
from html import escape
from typing import Self

from rfq_core.analysis.episodes import find_episodes
from rfq_core.analysis.run import Result
from rfq_core.text import wording
from rfq_core.text.misfits import episode_reading
from rfq_core.text.summary import cautions, summary_lines

_MOST_LISTED = 20
_MOST_EPISODES = 8


class Summary(str):
    sections: dict[str, list[str]]

    @classmethod
    def of(cls, result: Result) -> Self:
        return cls.from_sections(_sections(result))

    @classmethod
    def from_sections(cls, sections: dict[str, list[str]]) -> Self:
        sections = {title: lines for title, lines in sections.items() if lines}
        wrap = textwrap.TextWrapper(98, "  ", "    ", break_on_hyphens=False).fill
        summary = cls(
            "\n\n".join("\n".join([title, *map(wrap, lines)]) for title, lines in sections.items())
        )
        summary.sections = sections
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        blocks = []
        for title, lines in self.sections.items():
            items = "".join(f"<li>{escape(line)}</li>" for line in lines)
            blocks.append(f"<h4>{escape(title)}</h4><ul>{items}</ul>")
        # The classes keep MathJax from reading a name with dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _sections(result: Result) -> dict[str, list[str]]:
    model, prepared = result.model, result.prepared
    sizes = "" if model.k_y_ is None else f" (K_Y = {model.k_y_}, K_X = {model.k_x_})"
    return {
        "Summary": summary_lines(result),
        f"Terms{sizes}, with their share of the fit": _terms(result)
        or ["none: the intercept alone"],
        "Flagged, the worst first": ["; ".join(_first(result.flagged)) or "nobody"],
        "Episodes, the worst first": _episodes(result),
        "Preparation": [*result.settings.preparation.describe(), *prepared.notes],
        "Dropped": _first([f"{name}: {reason}" for name, reason in prepared.lost.items()]),
        "Cautions": cautions(result),
    }


def _terms(result: Result) -> list[str]:
    return _first(
        [
            f"{share:4.0%}  {wording.term_name(result, term)}"
            for term, share in sorted(result.term_shares.items(), key=lambda item: -item[1])
        ]
    )


def _episodes(result: Result) -> list[str]:
    found = find_episodes(result)
    lines = [
        f"{wording.subject_name(result, one.subject)}, {episode_reading(result, one)}"
        for one in found.head(_MOST_EPISODES).itertuples()
    ]
    return lines + _rest(len(found) - len(lines))


def _first(lines: list[str]) -> list[str]:
    return lines[:_MOST_LISTED] + _rest(len(lines) - _MOST_LISTED)


def _rest(count: int) -> list[str]:
    return [f"and {count:,} more, in the tables"] * (count > 0)

"""The outcome of a scenario, and the events attributed to a predictor, in a sentence each."""

import pandas as pd

from rfq_core.analysis.run import Result
from rfq_core.analysis.what_if import Scenario
from rfq_core.text import wording
from rfq_core.text.phrases import capital, figures, rough

ASSOCIATION = "This is association, not cause: changing the predictor need not bring it about."


def scenario_reading(result: Result, scenario: Scenario) -> str:
    """With no full stop."""
    total, subjects = scenario.total, scenario.expected.index
    response = result.label(result.settings.response, original=True)
    who = wording.subjects(result, len(subjects))
    who = wording.subject_name(result, subjects[0]) if len(subjects) == 1 else who
    if not scenario.effects.any():
        return f"Nothing changes in {who}"
    if not total.is_clear:
        span = f"{rough(total.lower)} to {rough(total.upper)}"
        how = "in all" if scenario.summed else "on average"
        return f"No clear change in {response} in {who}: {span} {how}, by the 95% interval"
    size, lower, upper = figures(abs(total.estimate), *sorted(map(abs, (total.lower, total.upper))))
    span = f"95% interval {lower} to {upper}"
    if scenario.summed:
        way = "more" if total.estimate > 0 else "fewer"
        return (
            f"{size} {way} {response} in {who} ({span}), against about "
            f"{rough(scenario.baseline)} in the whole window"
        )
    way = "rise" if total.estimate > 0 else "fall"
    return f"A {way} of {size} in {response} in {who} ({span}), on average over the window"


def attributable_reading(result: Result, name: str, reference: float, table: pd.DataFrame) -> str:
    def share(side: str) -> str:
        estimate, lower, upper = figures(*100 * table.loc[side].iloc[1:])
        return f"{estimate}% ({lower} to {upper}%)"

    sides = (
        f": {share('below')} to lower values and {share('above')} to higher ones"
        if len(table) > 1
        else ""
    )
    return capital(
        f"against {wording.plain_name(result, name)} at {reference:,.10g} throughout, about "
        f"{rough(table['events']['all'])} {wording.response_name(result)}, or {share('all')}, are "
        f"attributable to it{sides}. That is over all {result.settings.subject_noun}, with 95% "
        "intervals."
    )

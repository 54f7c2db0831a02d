"""A finding in a sentence: which way, how much, after how long, and how sure."""

import pandas as pd

from rfq_core.analysis import moves
from rfq_core.analysis.findings import Finding, Interval, Move, findings
from rfq_core.analysis.moves import move_of, other_of
from rfq_core.analysis.run import Result
from rfq_core.text import wording
from rfq_core.text.phrases import capital, verb

_BORDERLINE = " The evidence is borderline."


def effect_headline(result: Result, finding: Finding) -> str:
    """A few words with no full stop, such as "Deaths rise with cases"."""
    name, response = result.name(finding.name), wording.response_name(result)
    if moves.response_leads(result, finding.name):
        return capital(f"{response} {verb(response, 'move')} before {name}")
    if finding.verdict == "unclear":
        return f"No clear effect of {name}"
    if finding.arms:
        extreme = "lowest" if finding.arms[0].effect.estimate > 0 else "highest"
        where = wording.where(result, finding.name, finding.arms[0].reference, about=True)
        return capital(f"{response} {verb(response, 'are')} {extreme} {where}")
    way = "rise" if finding.verdict == "rises" else "fall"
    if moves.levels(result, finding.name):
        side = "higher" if way == "rise" else "lower"
        be = "may be" if finding.borderline else verb(response, "are")
        return capital(
            f"{response} {be} {side} {wording.where(result, finding.name, move_of(finding).at)}"
        )
    return capital(
        f"{response} {f'may {way}' if finding.borderline else verb(response, way)} with {name}"
    )


def effect_reading(result: Result, finding: Finding) -> str:
    """Its size with the interval. A U gives both arms, against its turning point."""
    move = move_of(finding)
    if finding.arms:
        low, high = (
            f"{wording.change_with_interval(result, arm.shown, named=arm is finding.arms[0])} at "
            f"{wording.value(result, finding.name, arm.at)}"
            for arm in finding.arms
        )
        turn = wording.value(result, finding.name, move.reference)
        return f"Against {wording.plain_name(result, finding.name)} at {turn}: {low}, and {high}."
    cause = wording.goes_with(result, finding.name, move)
    if finding.verdict == "unclear":
        change = f"no clear change in {wording.response_name(result)}"
        size = wording.signed_with_interval(result, move.shown).replace("(", "(95% interval ")
        return capital(f"{cause} {change}: {size}.") + _borderline(finding)
    change = wording.change_with_interval(result, move.shown)
    return capital(f"{cause} {change}.") + _borderline(finding)


def between_reading(result: Result, finding: Finding) -> str:
    """Empty unless subjects differ by the predictor otherwise than its changes within them say."""
    if finding.between is None or not moves.differs_between(finding):
        return ""
    response, name = wording.response_name(result), result.name(finding.name)
    side = "higher" if finding.between.estimate > 0 else "lower"
    but = f"but {verb(response, 'do')} not clearly follow its changes"
    return capital(
        f"{response} {verb(response, 'are')} {side} in {result.settings.subject_noun} with higher "
        f"{name}, {but if finding.verdict == 'unclear' else 'which is the other way round'}."
    )


def timing_headline(result: Result, finding: Finding) -> str:
    name, response = result.name(finding.name), wording.response_name(result)
    if finding.verdict == "leads":
        lead = wording.duration(result, finding.shown)
        return capital(f"{response} {verb(response, 'come')} {lead} before {name}")
    if arms := timed_arms(result, finding.name):
        low, high = (wording.duration(result, delay) for _, delay in arms)
        rest = f"high {name}, {low} after low" if low != high else name
        return f"{high} after {rest}"
    if finding.verdict == "follows":
        length = wording.duration(result, finding.shown)
        return f"{'Perhaps ' if finding.borderline else ''}{length} after {name}"
    return {
        "same time": f"At the same time as {name}",
        "too long": "Too long for this window",
        "unclear": "No clear delay",
    }[finding.verdict]


def timing_reading(result: Result, finding: Finding) -> str:
    name, response = result.name(finding.name), wording.response_name(result)
    found, moving = finding.shown, verb(response, "move")
    if finding.verdict == "leads":
        lead = wording.duration(result, found, interval=True)
        return capital(
            f"{response} {moving} first, by {lead}. So {name} cannot be called a driver."
        )
    if finding.verdict == "too long":
        return f"The effect of {name} is still arriving at the longest lag that this window allows."
    if arms := timed_arms(result, finding.name):
        low, high = (
            f"{wording.duration(result, delay, interval=True)} at "
            f"{wording.value(result, finding.name, arm.at)}"
            for arm, delay in arms
        )
        return f"Half of the effect of {name} arrives within {high}, and within {low}."
    if finding.verdict == "unclear":
        return f"The data does not show when an effect of {name} would arrive."
    if finding.verdict == "same time":
        return capital(f"{response} {moving} with {name}, with no delay that the data can show.")
    length = wording.duration(result, found, interval=True)
    if move_of(finding).delay is None:
        return f"Changes in {response} line up best with those in {name} {length} earlier."
    return f"Half of the effect of {name} arrives within {length}."


def timed_arms(result: Result, name: str) -> list[tuple[Move, Interval]]:
    """A U's two arms with their delays, if both have one."""
    arms, timing = moves.effect_finding(result, name).arms, moves.timing_finding(result, name)
    timed = [(arm, arm.delay) for arm in arms if arm.delay is not None]
    is_known = timing is not None and timing.verdict in ("follows", "same time")
    return timed if is_known and len(timed) == len(arms) else []


def predictor_reading(result: Result, name: str) -> str:
    """All that was found about one predictor by itself."""
    effects, timing = moves.effect_findings(result, name), moves.timing_finding(result, name)
    sentences = [effect_reading(result, one) for one in effects]
    if timing is not None and timing.verdict == "leads":
        return f"{timing_reading(result, timing)} As a mere association: {sentences[0]}"
    if effects[0].arms:
        low, high = (
            wording.value(result, name, end) for end in moves.flat_bottom(result, effects[0])
        )
        sentences += (
            [f"Values from {low} to {high} cannot be told from the turning point."]
            if low != high
            else []
        )
    if timing is not None and timing.verdict != "unclear":
        sentences.append(timing_reading(result, timing))
    if moves.is_bent(result, name) and not effects[0].arms and effects[0].verdict != "unclear":
        sentences.append("The effect bends, so its size depends on where the change starts.")
    return " ".join(filter(None, [*sentences, between_reading(result, effects[0])]))


def interaction_headline(result: Result, finding: Finding, *, short: bool = False) -> str:
    """With no full stop. The `short` form leaves out whose effect it is."""
    name, other = result.name(finding.name), result.name(other_of(finding))
    if not moves.is_telling(result, finding):
        return f"No clear sign that the effect of {name} depends on {other}"
    where = f"where {other} {verb(other, 'are')} high"
    if moves.levels(result, other_of(finding)):
        where = wording.where(result, other_of(finding), finding.given[1])
    if short:
        return capital(f"{'perhaps ' if finding.borderline else ''}{finding.verdict} {where}")
    return (
        f"The effect of {name} {'may be' if finding.borderline else 'is'} {finding.verdict} {where}"
    )


def interaction_reading(result: Result, finding: Finding) -> str:
    def change(move: Move, named: bool) -> str:
        if not move.effect.is_clear:
            return "no clear change" + (f" in {wording.response_name(result)}" if named else "")
        return wording.change_phrase(result, move.shown.estimate, named=named)

    other, (low, high) = other_of(finding), finding.given_effects
    return capital(
        f"{wording.goes_with(result, finding.name, move_of(finding))} {change(high, True)} "
        f"{wording.where(result, other, finding.given[1])}, and with {change(low, False)} at "
        f"{wording.value(result, other, finding.given[0])}."
    ) + _borderline(finding)


def interaction_evidence(result: Result, finding: Finding) -> str:
    """The gain with its interval, and what it rests on."""
    size = wording.signed_with_interval(result, finding.shown).replace("(", "(95% interval ")
    noun, sentence = result.settings.subject_noun, f"The gain in strength is {size}."
    if finding.between_subjects and moves.is_telling(result, finding):
        sentence += f" It rests on differences between {noun}, and not on changes within them."
    return sentence


def verdict_words(result: Result, finding: Finding) -> str:
    if finding.question != "timing" and any(moves.response_leads(result, n) for n in finding.term):
        return "no driver: the response leads"
    is_borderline = finding.borderline and (
        finding.question != "timing" or finding.verdict == "follows"
    )
    return finding.verdict + (", borderline" if is_borderline else "")


def effects_table(result: Result) -> pd.DataFrame:
    """One table for a paper: a row for each effect or arm, and for each pair worth a word."""
    rows = []

    def add(finding: Finding, what: str, shown: Interval, delay: str = "") -> None:
        size = wording.signed_with_interval(result, shown)
        ratio = "{:.3f} ({:.3f} to {:.3f})".format(*(1 + end / 100 for end in vars(shown).values()))
        term = wording.term_name(result, finding.term)
        rows.append((term, what, verdict_words(result, finding), size, ratio, delay))

    for finding in (one for one in findings(result) if one.question == "effect"):
        timing = moves.timing_finding(result, finding.name)
        for move in finding.arms or [move_of(finding)]:
            what = wording.move_phrase(result, finding.name, move)
            add(finding, what, move.shown, _delay_cell(result, timing, move) if timing else "")
    for finding in moves.interactions(result):
        if finding.verdict != "unclear" or finding.term in result.term_shares:
            low, high = (wording.value(result, other_of(finding), at) for at in finding.given)
            step = wording.move_phrase(result, finding.name, move_of(finding))
            other = wording.plain_name(result, other_of(finding))
            add(
                finding,
                f"added to the effect of {step} by {other} at {high}, not {low}",
                finding.shown,
            )
    size = f"{wording.change_label(result)} (95% interval)"
    table = pd.DataFrame(rows, columns=["term", "change", "verdict", size, "rate ratio", "timing"])
    unused = [] if result.settings.model.counts else ["rate ratio"]
    return table.drop(columns=unused + ([] if table["timing"].ne("").any() else ["timing"]))


def _delay_cell(result: Result, timing: Finding, move: Move) -> str:
    if timing.verdict == "leads":
        return f"leads by {wording.duration(result, timing.shown)}"
    if timing.verdict in ("unclear", "too long"):
        return timing.verdict
    if move.delay is not None:
        return f"half within {wording.duration(result, move.delay, interval=True)}"
    if move != timing.move or timing.verdict == "same time":
        return "unclear" if move != timing.move else timing.verdict
    return f"follows by {wording.duration(result, timing.shown, interval=True)}"


def _borderline(finding: Finding) -> str:
    return _BORDERLINE if finding.borderline else ""

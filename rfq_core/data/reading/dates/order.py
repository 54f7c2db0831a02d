"""Whether 01/02/03 has the day, the month or the year first, decided from all the dates."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rfq_core.arrays import Array
from rfq_core.data.reading.dates.context import Context, iso_text, seconds_of
from rfq_core.data.reading.dates.spellings import Stamp, full_year
from rfq_core.data.reading.guesses import Candidate, Guess
from rfq_core.data.reading.hints import DATE_ORDERS
from rfq_core.errors import InputError


def fill_triples(
    values: Array, texts: Sequence[str], stamps: Sequence[Stamp | None], context: Context
) -> Guess | None:
    """Date the stamps of three numbers, in `values`, which holds the dates known so far."""
    styles = defaultdict(list)
    for position, stamp in enumerate(stamps):
        if stamp and stamp.form == "triple":
            styles[stamp.style].append((position, stamp))

    # Each spelling has its own order. Those that settle themselves go first, to help the rest.
    spellings, given = [], context.hints.date_order
    for style, members in styles.items():
        positions = [position for position, _ in members]
        orders = [given] if given else ["dmy", "mdy", *["ymd"] * style.endswith("True")]
        readings = {o: np.array([_in_order(stamp, o) for _, stamp in members]) for o in orders}
        spelled = [texts[position] for position in positions]
        spellings.append((_possible(readings, spelled, context.place), positions, spelled))
    guess = None
    for readings, positions, spelled in sorted(spellings, key=lambda spelling: len(spelling[0])):
        guess = _choose(readings, values[~np.isnan(values)], spelled, context.place)
        values[positions] = readings[guess.best.hints["date_order"]]
    return guess


def _in_order(stamp: Stamp, order: str) -> float:
    parts = dict(zip(order, stamp.parts, strict=True))
    return seconds_of(full_year(parts["y"]), parts["m"], parts["d"])


def _possible(readings: dict[str, Array], texts: list[str], where: str) -> dict[str, Array]:
    """The distinct readings under which every date exists that exists under any."""
    valid = {order: ~np.isnan(values) for order, values in readings.items()}
    if len(readings) == 1:
        [(order, exists)] = valid.items()
        if exists.mean() < 0.9:
            raise InputError(
                f"{where}: {texts[np.argmin(exists)]!r} is no date if read "
                f"{DATE_ORDERS[order].lower()}. Choose another date order."
            )
        return readings
    usual = valid["dmy"] | valid["mdy"]
    if "ymd" in readings and valid["ymd"].sum() > usual.sum():
        return {"ymd": readings["ymd"]}
    possible = {order: readings[order] for order in ("dmy", "mdy") if valid[order][usual].all()}
    if "ymd" in readings and valid["ymd"].all():
        # 16.08.20 could be in 2016, but a series is not read so unless that makes it shorter.
        spans = [np.ptp(values) for values in possible.values()]
        if np.ptp(readings["ymd"]) < min(spans, default=np.inf):
            possible["ymd"] = readings["ymd"]
    if not possible:
        day_first, month_first = (texts[np.argmax(usual & ~valid[o])] for o in ("mdy", "dmy"))
        raise InputError(
            f"{where}: {day_first!r} has the day first, but {month_first!r} has the month first. "
            "Write all dates in one order."
        )
    return dict({values.tobytes(): (order, values) for order, values in possible.items()}.values())


def _choose(readings: dict[str, Array], known: Array, texts: list[str], where: str) -> Guess:
    dates = {order: values[~np.isnan(values)] for order, values in readings.items()}
    if len(readings) == 1:
        [order] = readings
        return Guess("Dates", (Candidate(DATE_ORDERS[order], {"date_order": order}, 1.0),))
    spans = {order: np.ptp([*known, *own]) for order, own in dates.items()}
    least, second = sorted(spans.values())[:2]
    clear = len(known) > 1 and (least == np.ptp(known) < second or 2 * least < second)
    candidates = (
        Candidate.weighed(
            f"{DATE_ORDERS[order]} ({iso_text(own.min())} to {iso_text(own.max())})",
            {"date_order": order},
            (1, True, "every date exists"),
            (1, clear and spans[order] == least, "they lie among the other dates"),
        )
        for order, own in dates.items()
    )
    first, other = list(readings.values())[:2]
    rival = "year" if "ymd" in readings else "month"
    example = texts[np.argmax((first != other) & ~np.isnan(first))]
    return Guess.among("Dates", candidates).settled(
        f"{where}: does {example!r} have the day or the {rival} first? The dates are ambiguous."
    )

"""Prepare several variables together, and decide which subjects stay."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.preparation import pieces, subjects, timeline
from rfq_core.data.preparation.choices import Preparation
from rfq_core.data.preparation.gaps import INTERPOLATED, MISSING
from rfq_core.data.preparation.prepared import LEFT_OUT, Prepared
from rfq_core.data.preparation.subjects import unknown_name
from rfq_core.data.preparation.variable import (
    Frame,
    Variable,
    lead_in,
    prepare_variable,
    read_and_reported,
    transformed,
)
from rfq_core.errors import InputError
from rfq_core.listing import listing


def prepare(
    curves: Curves, preparation: Preparation, names: Sequence[str] | None = None
) -> Prepared:
    """Take curves from how they were read to how they are to be fitted.

    Each subject (or group) is treated on its own, so new subjects can be prepared alike.

    Parameters
    ----------
    curves : Curves
        As `read_curves` or `load_example` gives them.
    preparation : Preparation
        What to do.
    names : sequence of str, optional
        The variables and attributes that a subject must have. By default, all variables.

    Returns
    -------
    Prepared
        The prepared curves, and an account of what happened to them.

    Raises
    ------
    InputError
        If a name is unknown, a step cannot be taken, or no subject is left.

    Examples
    --------
    >>> from rfq_core.data.preparation import Steps
    >>> totals = pd.DataFrame([[0.0, 2.0, np.nan, 8.0]], index=["north"], columns=[1, 2, 3, 4])
    >>> daily = Preparation(steps={"cases": Steps(daily=True)})
    >>> prepare(Curves({"cases": totals}), daily)["cases"]
             2    3    4
    north  2.0  3.0  3.0
    """
    names = list(dict.fromkeys(curves if names is None else names))
    _check_names(curves, names, [pieces.SERIES] if preparation.split else [])
    frame, attributes, dropped, notes = _frame(curves, preparation, names)
    for name in names:
        if name not in curves:
            lacking = attributes[name].isna() | attributes[name].isin([np.inf, -np.inf])
            _drop(dropped, attributes.index[lacking], f"no value of {name}")

    # The first time has no increase. Variables on the same grid give it up too, to stay in step.
    differenced = [
        curves[n].columns for n in curves if n in names and preparation.steps_for(n).daily
    ]
    variables = {}
    for name in (name for name in names if name in curves):
        skip_first = any(curves[name].columns.equals(grid) for grid in differenced)
        variables[name] = prepare_variable(frame, name, skip_first)
        _drop_incomplete(dropped, variables[name], name, preparation.max_missing)

    kept = attributes.index[~attributes.index.isin(list(dropped))]
    if kept.empty:
        reasons = listing((f"{subject} ({reason})" for subject, reason in dropped.items()), 3)
        raise InputError(
            f"No subject is left: {reasons}. Choose a window that the data covers, allow more "
            "to be missing, or leave out the variable with the gaps."
        )
    sparse = tuple(name for name, variable in variables.items() if variable.sparse)
    tables, gaps, as_read, as_reported, lead_ins = {}, {}, {}, {}, {}
    remarks: dict[str, list[str]] = {}
    for name in list(variables):
        variable = variables.pop(name)  # so that only one variable is ever held twice
        tables[name] = transformed(_rows(variable.table, kept), name, preparation.steps_for(name))
        earlier = lead_in(_rows(variable.earlier, kept), name, preparation.steps_for(name))
        if not earlier.empty:
            lead_ins[name] = earlier
        read, reported = read_and_reported(frame, name)
        as_read[name] = _rows(read, kept)
        if reported is not None:
            as_reported[name] = _rows(reported, kept)
        gaps[name] = variable.states()
        for remark in (*variable.notes, *_gap_notes(gaps[name].loc[kept], variable.sparse)):
            remarks.setdefault(remark, []).append(name)
    notes += [f"{', '.join(about)}: {remark}" for remark, about in remarks.items()]
    if unwilling := [subject for subject, reason in dropped.items() if reason != LEFT_OUT]:
        notes.append(f"Dropped {len(unwilling):,} of the subjects: {listing(unwilling)}.")
    return Prepared(
        Curves(tables, attributes.loc[kept], curves.notes),
        preparation,
        dropped,
        gaps,
        sparse,
        tuple(notes),
        as_read,
        as_reported,
        None if frame.population is None else subjects.populations(attributes, preparation)[kept],
        frame.clock and frame.clock.of(kept),
        lead_ins,
    )


def _rows(table: pd.DataFrame, kept: pd.Index) -> pd.DataFrame:
    return table if table.index.equals(kept) else table.loc[kept]


def _check_names(curves: Curves, names: list[str], derived: list[str]) -> None:
    for name in names:
        if name not in (known := [*curves, *curves.attributes, *derived]):
            raise unknown_name("variable", name, known)
        if name in curves and len(curves[name].columns) < 2:
            raise InputError(f"{name} has a single time, so it is no curve. Leave it out.")
    if not any(name in curves for name in names):
        raise InputError(f"Choose at least one variable that varies with time: {listing(curves)}.")


def _frame(
    curves: Curves, preparation: Preparation, names: list[str]
) -> tuple[Frame, pd.DataFrame, dict[str, str], list[str]]:
    """Settle who takes part, with their attributes, and who is dropped before any step."""
    attributes = curves.attributes.reindex(curves.subjects)
    groups = None
    if preparation.group_by is not None:
        groups = subjects.group_names(attributes, preparation.group_by)
    known = {*curves.subjects, *([] if groups is None else groups)}
    everyone = curves.subjects if groups is None else pd.Index(groups).unique().sort_values()
    dropped, notes = dict.fromkeys(preparation.exclude, LEFT_OUT), list[str]()
    excluded = curves.subjects.isin(preparation.exclude)
    if groups is not None:
        # A name that is both a group and one of its members, such as a mainland, means the group.
        excluded |= groups.isin(preparation.exclude).to_numpy()
    if excluded.all():
        raise InputError("Every subject is left out. Keep some.")
    frame = Frame(curves, preparation, curves.subjects[~excluded])
    attributes = attributes[~excluded]
    if groups is not None:
        groups = groups[~excluded].rename(preparation.group_by)
        frame = replace(frame, groups=groups)
        attributes = subjects.group_attributes(attributes, groups, preparation)

    if preparation.split:
        tables = {name: frame.read(name) for name in names if name in curves}
        clock, notes = pieces.cut(tables, everyone, preparation)
        if unknown := set(preparation.exclude) - known - set(clock.origins.index):
            # A piece that was left out stays a known name when the window moves off it.
            unbounded = replace(preparation, start=None, end=None)
            known |= unknown & set(pieces.cut(tables, everyone, unbounded)[0].origins.index)
        known |= set(clock.origins.index)
        frame = _with_pieces(frame, clock, attributes.index)
    for name in preparation.exclude:
        if name not in known:
            raise unknown_name("subject", name, sorted(known))

    if any(preparation.steps_for(name).per_100k for name in names if name in curves):
        population = subjects.populations(attributes, preparation)
        if population.isna().all():
            raise InputError(
                f"{preparation.population} holds no positive number for any subject. "
                "Choose the column with the populations."
            )
        frame = replace(frame, population=population)
        unknown_size = (frame.clock.for_pieces(population) if frame.clock else population).isna()
        _drop(dropped, unknown_size.index[unknown_size], f"no {preparation.population}")
    if frame.clock:
        attributes = pieces.with_series(attributes, frame.clock)
    if (threshold := preparation.threshold) is not None:
        if threshold.variable not in curves:
            raise unknown_name("variable", threshold.variable, curves)
        watched = frame.grouped(frame.read(threshold.variable))
        clock = timeline.start_clock(watched, threshold, preparation)
        frame = replace(frame, clock=clock)
        reason = f"{threshold.variable} never reached {threshold.level:g}"
        _drop(dropped, watched.index[clock.origins.isna()], reason)
    return frame, attributes, dropped, notes


def _with_pieces(frame: Frame, clock: timeline.Clock, subjects: pd.Index) -> Frame:
    """Keep the pieces of `subjects` that are not left out. A piece's blanks go to its series."""
    series, preparation = clock.series, frame.preparation
    assert series is not None
    kept = series.index[series.isin(subjects) & ~series.index.isin(preparation.exclude)]
    if kept.empty:
        raise InputError("Every piece is left out. Keep some.")
    blanks = [replace(b, subject=series.get(b.subject, b.subject)) for b in preparation.blank]
    return replace(frame, clock=clock.of(kept), preparation=replace(preparation, blank=(*blanks,)))


def _drop(dropped: dict[str, str], names: pd.Index, reason: str) -> None:
    for name in names:
        dropped.setdefault(name, reason)


def _drop_incomplete(dropped: dict[str, str], variable: Variable, name: str, most: float) -> None:
    """Interpolated values count as missing here: the user's limit is on what was not observed."""
    absent = np.isnan(variable.table.to_numpy())
    _drop(dropped, variable.table.index[absent.all(axis=1)], f"no {name} in the window")
    if not variable.sparse:
        shares = pd.Series(
            (absent | variable.touched.to_numpy()).mean(axis=1), variable.table.index
        )
        for subject, share in shares[shares > most].items():
            dropped.setdefault(subject, f"{share:.1%} of {name} is missing; {most:.0%} may be")


def _gap_notes(states: pd.DataFrame, sparse: bool) -> Iterator[str]:
    bridged, missing = (states.to_numpy() == state for state in (INTERPOLATED, MISSING))
    if sparse:
        yield (
            f"sparse, with about {np.median((~missing).sum(axis=1)):.0f} points a "
            "subject. A mixed model of all subjects completes each curve, also beyond its first "
            "and last point, and the limit on missing values does not apply."
        )
        return
    if bridged.any():
        yield (
            f"short gaps were interpolated at {bridged.sum():,} of {bridged.size:,} "
            f"points ({listing(states.index[bridged.any(axis=1)])})."
        )
    if missing.any():
        at_ends = (missing[:, 0] | missing[:, -1]).sum()
        beyond = f" For {at_ends:,} of them this extrapolates." if at_ends else ""
        yield (
            f"a mixed model of all subjects estimates {missing.sum():,} of "
            f"{missing.size:,} points, in long gaps or at the ends of curves "
            f"({listing(states.index[missing.any(axis=1)])}).{beyond}"
        )

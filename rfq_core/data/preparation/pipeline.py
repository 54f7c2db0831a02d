"""Prepare several variables together, and decide which subjects stay."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.preparation import subjects, timeline
from rfq_core.data.preparation.alignment import common_spans, restamped
from rfq_core.data.preparation.choices import Preparation
from rfq_core.data.preparation.frame import LEFT_OUT, Frame, frame_for
from rfq_core.data.preparation.gaps import INTERPOLATED, MISSING, usual_loss
from rfq_core.data.preparation.prepared import Prepared
from rfq_core.data.preparation.subjects import unknown_name
from rfq_core.data.preparation.variable import (
    Variable,
    lead_in,
    prepare_variable,
    read_and_reported,
    transformed,
)
from rfq_core.errors import InputError
from rfq_core.listing import listing


def prepare(
    curves: Curves,
    preparation: Preparation,
    names: Sequence[str] | None = None,
    *,
    line_up: bool = True,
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
    line_up : bool, default True
        Give the variables one grid, where theirs nearly match that of the first.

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
    _check_names(curves, names, preparation)
    frame = frame_for(curves, preparation, [name for name in names if name in curves])
    attributes, dropped = frame.attributes, frame.dropped
    for name in (name for name in names if name not in curves):
        lacking = attributes[name].isna() | attributes[name].isin([np.inf, -np.inf])
        frame.drop(attributes.index[lacking], f"no value of {name}")

    # The first time has no increase. Variables on the same grid give it up too, to stay in step.
    differenced = [curves[n].columns for n in frame.names if preparation.steps_for(n).daily]
    variables = {}
    for name in frame.names:
        skip_first = any(curves[name].columns.equals(grid) for grid in differenced)
        variables[name] = prepare_variable(frame, name, skip_first)
    if line_up:
        _line_up(variables, frame)
    for name, variable in variables.items():
        _drop_incomplete(frame, variable, name)

    kept = attributes.index[~attributes.index.isin(list(dropped))]
    if kept.empty:
        reasons = listing((f"{subject} ({reason})" for subject, reason in dropped.items()), 3)
        raise InputError(
            f"No subject is left: {reasons}. Choose a window that the data covers, allow more "
            "to be missing, or leave out the variable with the gaps."
        )
    sparse = tuple(name for name, variable in variables.items() if variable.sparse)
    tables, gaps, as_read, as_reported, lead_ins, sizes = {}, {}, {}, {}, {}, {}
    remarks: dict[str, list[str]] = {}
    for name in list(variables):
        variable = variables.pop(name)  # so that only one variable is ever held twice
        tables[name] = transformed(_rows(variable.table, kept), name, preparation.steps_for(name))
        earlier = lead_in(_rows(variable.earlier, kept), name, preparation.steps_for(name))
        if not earlier.empty:
            lead_ins[name] = earlier
        if variable.sizes is not None:
            sizes[name] = _rows(variable.sizes, kept)
        read, reported = read_and_reported(frame, name, variable.batches)
        as_read[name] = _rows(read, kept)
        if reported is not None:
            as_reported[name] = _rows(reported, kept)
        gaps[name] = variable.states()
        for remark in (*variable.notes, *_gap_notes(gaps[name].loc[kept], variable.sparse)):
            remarks.setdefault(remark, []).append(name)
    notes = [*frame.notes, *(f"{', '.join(about)}: {said}" for said, about in remarks.items())]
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
        sizes,
    )


def _rows(table: pd.DataFrame, kept: pd.Index) -> pd.DataFrame:
    return table if table.index.equals(kept) else table.loc[kept]


def _check_names(curves: Curves, names: list[str], preparation: Preparation) -> None:
    for name in names:
        if name not in (known := subjects.known_names(curves, preparation)):
            raise unknown_name("variable", name, known)
        if name in curves and len(curves[name].columns) < 2:
            raise InputError(f"{name} has a single time, so it is no curve. Leave it out.")
    if not any(name in curves for name in names):
        raise InputError(f"Choose at least one variable that varies with time: {listing(curves)}.")


def _line_up(variables: dict[str, Variable], frame: Frame) -> None:
    """Put the variables whose grids nearly match the first one's on one grid."""
    leader, reference = frame.names[0], variables[frame.names[0]].table.columns
    for variable in variables.values():
        own, n_earlier = variable.table.columns, variable.earlier.shape[1]
        moved = restamped(variable.earlier.columns.append(own) if n_earlier else own, reference)
        if (changed := own != moved[n_earlier:]).any():
            variable.restamp(moved[n_earlier:], moved[:n_earlier])
            variable.notes.append(
                f"the dates were lined up with those of {leader}, so that "
                f"{timeline.time_label(own[changed][0])} counts as "
                f"{timeline.time_label(variable.table.columns[changed][0])}."
            )
    # Numbered grids may be different axes, such as two wavelengths, unless they were read as one.
    grids = {
        name: variable.table.columns
        for name, variable in variables.items()
        if isinstance(frame.source[name].columns, pd.DatetimeIndex)
        or frame.source[name].columns.equals(frame.source[leader].columns)
    }
    for name, times in common_spans(grids).items():
        if len(kept := grids[name][times]) < len(grids[name]):
            variables[name].cut(times)
            variables[name].notes.append(
                f"only {timeline.span_label(kept)} is used, to be on one grid with the others."
            )


def _drop_incomplete(frame: Frame, variable: Variable, name: str) -> None:
    """Interpolated values count as missing here: the user's limit is on what was not observed.

    The limit grows with the gaps that most subjects have, up to sparse curves, which have none.
    """
    absent = np.isnan(variable.table.to_numpy())
    frame.drop(variable.table.index[absent.all(axis=1)], f"no {name} in the window")
    if not variable.sparse:
        absent |= variable.touched.to_numpy()
        most = frame.preparation.max_missing * (1 + int(10 * usual_loss(~absent)) / 10)
        shares = pd.Series(absent.mean(axis=1), variable.table.index)
        for subject, share in shares[shares > most].items():
            reason = f"{share:.1%} of {name} is missing; {most:.0%} may be"
            frame.dropped.setdefault(str(subject), reason)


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

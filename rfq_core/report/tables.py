"""A result's tables, as CSV files and as one workbook."""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rfq_core.analysis.episodes import find_episodes
from rfq_core.analysis.evidence import evidence
from rfq_core.analysis.findings import findings_table
from rfq_core.analysis.held_out import HeldOut, known_held_out
from rfq_core.analysis.run import Result
from rfq_core.arrays import thin
from rfq_core.data.safe_csv import safe_csv
from rfq_core.data.tidy import time_texts
from rfq_core.listing import abridged
from rfq_core.model.terms import typed
from rfq_core.progress import Progress, portion, silent
from rfq_core.text.labels import method_label, span_label, term_label, time_label

if TYPE_CHECKING:
    from rfq_core.analysis.compare import Comparison

_LONGEST_NAME = 31  # of a sheet in a workbook
MOST_SURFACE_POINTS = 400  # along one axis; a finer table would only be larger
_MANY_TERMS = 12  # past this, the surfaces share the cells that so many would take
_MANY_CELLS = 100_000
Named = Iterator[tuple[str, pd.DataFrame]]


def tables(
    result: Result, comparison: "Comparison | None" = None, progress: Progress = silent
) -> dict[str, pd.DataFrame]:
    """Every table, under a name that is safe for a file and a sheet. No index carries data."""
    evidence(result, progress=portion(progress, 0.0, 0.6))
    progress(0.6, "Making the tables")
    named = [*_fit_tables(result), *_effect_tables(result, portion(progress, 0.7, 1.0))]
    named += _data_tables(result)
    if comparison is not None:
        named += comparison_tables(comparison).items()
    found: dict[str, pd.DataFrame] = {}
    for name, table in named:
        found[_free_name(name, found)] = table
    return found


def comparison_tables(comparison: "Comparison") -> dict[str, pd.DataFrame]:
    return {
        "comparison": comparison.table.reset_index(),
        "comparison_by_subject": comparison.by_subject.rename_axis("subject").reset_index(),
        "comparison_by_time": _with_times(comparison.by_time),
    }


def overview_table(result: Result) -> pd.DataFrame:
    settings, model, score = result.settings, result.model, known_held_out(result)
    facts = [
        ("data", result.dataset.title),
        ("credit", result.dataset.credit),
        ("method", method_label(settings.model.method)),
        ("response", result.label(settings.response)),
        ("predictors", ", ".join(map(result.label, settings.predictors))),
        ("subjects", len(result.subjects)),
        ("time points", result.y.shape[1]),
        ("times", span_label(result.y.columns)),
        ("K_Y", model.k_y_),
        ("K_X", model.k_x_),
        ("share explained in the fit, flagged subjects aside", round(result.explained, 4)),
        *(_score_facts(score) if score else ()),
        ("episodes", len(find_episodes(result))),
        ("flagged", len(result.flagged)),
        ("outlier cut-off", float(model.outlier_cutoff_)),
        *(("preparation", line) for line in settings.preparation.describe()),
        *(("note", note) for note in result.notes),
    ]
    return pd.DataFrame(
        [fact for fact in facts if fact[1] not in (None, "")], None, ["item", "value"]
    )


def _score_facts(score: HeldOut) -> Iterator[tuple[str, float]]:
    for whom, scores in (("all", score.everyone), ("unflagged", score.unflagged)):
        of = f"held out, {whom} subjects"
        yield f"mean {score.measure}, {of}", scores.error
        yield f"share explained, {of}", round(scores.explained, 4)
        yield f"share explained beyond own level, {of}", round(scores.explained_within, 4)


def terms_table(result: Result) -> pd.DataFrame:
    rows = [
        (term_label(term), result.term_shares.get(term, 0.0), result.model.effective_df_.get(term))
        for term in result.model.terms_
    ]
    return pd.DataFrame(rows, columns=["term", "share of the fit", "degrees of freedom"])


def tests_table(result: Result) -> pd.DataFrame:
    rows = [
        (
            one.term.label,
            one.p_value,
            one.is_clear,
            one.is_fitted,
            "; ".join(map(term_label, one.tied_with)),
        )
        for one in evidence(result).values()
    ]
    return pd.DataFrame(rows, columns=["term", "p-value", "clear", "in the model", "tied with"])


def outliers_table(result: Result) -> pd.DataFrame:
    """Every subject, the most outlying first."""
    error = np.sqrt(((result.y - result.fitted) ** 2).mean(axis=1))
    table = pd.DataFrame({"score": result.scores, "flagged": result.flags, "RMSE": error})
    ranked = table.sort_values("score", ascending=False, kind="stable")
    return ranked.rename_axis("subject").reset_index()


def _fit_tables(result: Result) -> Named:
    model = result.model
    yield "overview", overview_table(result)
    found = findings_table(result)
    yield "findings", found.assign(term=found["term"].map(term_label))
    yield "terms", terms_table(result)
    yield "tests", tests_table(result)
    yield "outliers", outliers_table(result)
    episodes = find_episodes(result)
    yield (
        "episodes",
        episodes.assign(**{end: episodes[end].map(time_label) for end in ("start", "end")}),
    )
    if len(path := model.selection_path_):
        terms = [term_label(term) if isinstance(term, tuple) else term for term in path["term"]]
        yield "selection_path", path.assign(term=terms)
    if model.rbic_ is not None:
        by_k_x = model.rbic_.rename(columns=lambda k: f"K_X = {k}")
        yield "rbic", by_k_x.rename_axis(index="K_Y", columns=None).reset_index()


def _effect_tables(result: Result, progress: Progress) -> Named:
    model, times, most = result.model, result.y.columns, MOST_SURFACE_POINTS
    yield "intercept", _with_times(pd.DataFrame({"intercept": np.ravel(model.intercept_)}, times))

    def thinned(labels: list[str], at_most: int) -> list[str]:
        return [labels[at] for at in thin(len(labels), at_most)]

    def axis(name: str, at_most: int) -> list[str]:
        grid = model.grids_[name]
        return thinned(
            list(model.scalar_columns_[name]) if grid is None else time_texts(grid), at_most
        )

    if len(model.terms_) > _MANY_TERMS:
        most = max(int(most * math.sqrt(_MANY_TERMS / len(model.terms_))), 2)
    for done, term in enumerate(model.terms_):
        progress(done / len(model.terms_), "Making the tables of effects")
        rows = axis(term[0], most)
        if typed(term).is_pair:
            middle = times[len(times) // 2]
            corner = f"r \\ s at t = {time_label(middle)}"
            surface = model.interaction_slice(*term, t=middle, max_points=most)
            yield f"gamma_{'_'.join(term)}", _matrix(surface, rows, axis(term[1], most), corner)
        else:
            surface = model.coefficient_surface(term[0], max_points=most)
            columns = thinned(time_texts(times), most)
            yield f"beta_{term[0]}", _matrix(surface, rows, columns, "s \\ t")
    yield from _lag_tables(result)


def _lag_tables(result: Result) -> Named:
    model = result.model
    if model.lagged_:
        summaries = {name: model.lag_summary(name) for name in model.lagged_}
        yield "lag_summary", pd.concat(summaries, names=["predictor", "quantity"]).reset_index()
    for name in model.lagged_:
        yield f"lags_{name}", model.lag_effect(name).rename_axis("lag").reset_index()
        yield f"cumulative_{name}", model.cumulative_effect(name).rename_axis("lag").reset_index()
        yield f"over_time_{name}", _with_times(model.effect_over_time(name))


def _data_tables(result: Result) -> Named:
    times = time_texts(result.y.columns)
    curve_sets = {"observed": result.y, "fitted": result.fitted, "residuals": result.residuals}
    for name, table in curve_sets.items():
        yield name, _matrix(table.to_numpy(), list(result.subjects), times, "subject")
    if dropped := result.prepared.dropped:
        yield "dropped", pd.DataFrame(dropped.items(), columns=["subject", "reason"])
    if len(gaps := result.prepared.interpolated()):
        yield "interpolated", gaps.assign(**{c: gaps[c].map(time_label) for c in ("start", "end")})


def _matrix(values: np.ndarray, rows: list[str], columns: list[str], corner: str) -> pd.DataFrame:
    return pd.DataFrame(values, pd.Index(rows, name=corner), columns).reset_index()


def _with_times(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(pd.Index(time_texts(table.index), name="time")).reset_index()


def _free_name(name: str, taken: Mapping[str, object]) -> str:
    """Workbooks and some file systems ignore letter case."""
    stem = re.sub(r"\W+", "_", name).strip("_")
    used, free, number = {other.casefold() for other in taken}, abridged(stem, _LONGEST_NAME, ""), 1
    while free.casefold() in used:
        number += 1
        free = f"{abridged(stem, _LONGEST_NAME - 4, '')}_{number}"
    return free


def csv_bytes(table: pd.DataFrame) -> bytes:
    labels, numbers = table.iloc[:, :1], table.iloc[:, 1:]
    if numbers.size < _MANY_CELLS or any(dtype.kind != "f" for dtype in numbers.dtypes):
        return safe_csv(table).encode()
    heads = safe_csv(labels, header=False).encode().splitlines()
    if len(heads) != len(table):  # a label holds a line break
        return safe_csv(table).encode()
    rows = (b"%s,%s\n" % pair for pair in zip(heads, _number_lines(numbers), strict=True))
    return safe_csv(table.head(0)).encode() + b"".join(rows)


def _number_lines(numbers: pd.DataFrame) -> list[bytes]:
    """The same digits as pandas writes, several times as fast."""
    import pyarrow as pa
    from pyarrow import csv

    columns = [pa.array(column, from_pandas=True) for column in numbers.to_numpy().T]
    buffer, options = io.BytesIO(), csv.WriteOptions(include_header=False)
    csv.write_csv(pa.table(columns, names=list(map(str, range(len(columns))))), buffer, options)
    return buffer.getvalue().splitlines()


def csv_archive(named: Mapping[str, pd.DataFrame], progress: Progress = silent) -> bytes:
    """A zip with a CSV file a table."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, table, step in _by_size(named, progress):
            step(0.0, f"Writing {name}.csv")
            archive.writestr(f"{name}.csv", csv_bytes(table))
    return buffer.getvalue()


def workbook(named: Mapping[str, pd.DataFrame], progress: Progress = silent) -> bytes:
    """An Excel workbook with a sheet a table. Text is never taken for a formula or a link."""
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    # The sheets pass through files, which XlsxWriter would leave behind if it failed.
    with (
        TemporaryDirectory(prefix="rfq-") as folder,
        Workbook(buffer, {"constant_memory": True, "use_zip64": True, "tmpdir": folder}) as book,
    ):
        bold = book.add_format({"bold": True})
        for name, table, step in _by_size(named, portion(progress, 0.0, 0.8)):
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            sheet.set_column(0, table.shape[1] - 1, 20 if table.shape[1] < 12 else 12)
            for column, title in enumerate(table.columns):
                sheet.write_string(0, column, _unformatted(str(title)), bold)
            for row, cells in enumerate(table.itertuples(index=False, name=None), 1):
                step(row / len(table), "Writing the workbook")
                for column, cell in enumerate(cells):
                    if isinstance(cell, bool | np.bool_):
                        sheet.write_boolean(row, column, bool(cell))
                    elif isinstance(cell, float | int | np.number):
                        if math.isfinite(cell):
                            sheet.write_number(row, column, cell)
                    elif not pd.isna(cell):
                        sheet.write_string(row, column, _unformatted(str(cell)))
    return buffer.getvalue()


def _by_size(
    named: Mapping[str, pd.DataFrame], progress: Progress
) -> Iterator[tuple[str, pd.DataFrame, Progress]]:
    """Each table, with the part of the progress that its cells take."""
    ends = np.cumsum([0, *(table.size + 1 for table in named.values())])
    for at, (name, table) in enumerate(named.items()):
        yield name, table, portion(progress, ends[at] / ends[-1], ends[at + 1] / ends[-1])


def _unformatted(text: str) -> str:
    """XlsxWriter copies text of the form <r>…</r> into the sheet's XML unescaped."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text

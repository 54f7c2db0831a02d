"""A result's tables, as CSV files and as one workbook."""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rfq_core.analysis.run import Result
from rfq_core.data.safe_csv import safe_csv
from rfq_core.data.tidy import time_texts
from rfq_core.text.labels import method_label, span_label, term_label, time_label

if TYPE_CHECKING:
    from rfq_core.analysis.compare import Comparison

_LONGEST_NAME = 31  # of a sheet in a workbook
MOST_SURFACE_POINTS = 400  # along one axis; a finer table would only be larger
Named = Iterator[tuple[str, pd.DataFrame]]


def tables(result: Result, comparison: "Comparison | None" = None) -> dict[str, pd.DataFrame]:
    """Every table, under a name that is safe for a file and a sheet. No index carries data."""
    named = [*_fit_tables(result), *_effect_tables(result), *_data_tables(result)]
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
    settings, model = result.settings, result.model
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
        ("share explained", round(result.explained, 4)),
        ("flagged", len(result.flagged)),
        ("outlier cut-off", float(model.outlier_cutoff_)),
        *(("preparation", line) for line in settings.preparation.describe()),
        *(("note", note) for note in result.notes),
    ]
    return pd.DataFrame(
        [fact for fact in facts if fact[1] not in (None, "")], None, ["item", "value"]
    )


def terms_table(result: Result) -> pd.DataFrame:
    rows = [
        (term_label(term), result.term_shares.get(term, 0.0), result.model.effective_df_.get(term))
        for term in result.model.terms_
    ]
    return pd.DataFrame(rows, columns=["term", "share of the fit", "degrees of freedom"])


def outliers_table(result: Result) -> pd.DataFrame:
    """Every subject, the most outlying first."""
    error = np.sqrt(((result.y - result.fitted) ** 2).mean(axis=1))
    table = pd.DataFrame({"score": result.scores, "flagged": result.flags, "RMSE": error})
    ranked = table.sort_values("score", ascending=False, kind="stable")
    return ranked.rename_axis("subject").reset_index()


def _fit_tables(result: Result) -> Named:
    model = result.model
    yield "overview", overview_table(result)
    yield "terms", terms_table(result)
    yield "outliers", outliers_table(result)
    if len(path := model.selection_path_):
        terms = [term_label(term) if isinstance(term, tuple) else term for term in path["term"]]
        yield "selection_path", path.assign(term=terms)
    if model.rbic_ is not None:
        by_k_x = model.rbic_.rename(columns=lambda k: f"K_X = {k}")
        yield "rbic", by_k_x.rename_axis(index="K_Y", columns=None).reset_index()


def _effect_tables(result: Result) -> Named:
    model, times = result.model, result.y.columns
    yield "intercept", _with_times(pd.DataFrame({"intercept": np.ravel(model.intercept_)}, times))

    def axis(name: str) -> list[str]:
        grid = model.grids_[name]
        return list(model.scalar_columns_[name]) if grid is None else time_texts(grid)

    for term in model.terms_:
        if len(term) == 1:
            surface = model.coefficient_surface(term[0])
            yield f"beta_{term[0]}", _surface(surface, axis(term[0]), time_texts(times), "s \\ t")
        else:
            middle = times[len(times) // 2]
            corner = f"r \\ s at t = {time_label(middle)}"
            surface = model.interaction_slice(*term, t=middle)
            yield f"gamma_{'_'.join(term)}", _surface(surface, axis(term[0]), axis(term[1]), corner)
    for name in model.lagged_:
        yield f"lags_{name}", model.lag_effect(name).rename_axis("lag").reset_index()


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


def _surface(values: np.ndarray, rows: list[str], columns: list[str], corner: str) -> pd.DataFrame:
    down, across = (math.ceil(size / MOST_SURFACE_POINTS) for size in values.shape)
    return _matrix(values[::down, ::across], rows[::down], columns[::across], corner)


def _with_times(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(pd.Index(time_texts(table.index), name="time")).reset_index()


def _free_name(name: str, taken: Mapping[str, object]) -> str:
    """Workbooks and some file systems ignore letter case."""
    stem = re.sub(r"\W+", "_", name).strip("_")
    used, free, number = {other.casefold() for other in taken}, stem[:_LONGEST_NAME], 1
    while free.casefold() in used:
        number += 1
        free = f"{stem[: _LONGEST_NAME - 4]}_{number}"
    return free


def csv_bytes(table: pd.DataFrame) -> bytes:
    return safe_csv(table).encode()


def csv_archive(named: Mapping[str, pd.DataFrame]) -> bytes:
    """A zip with a CSV file a table."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, table in named.items():
            archive.writestr(f"{name}.csv", csv_bytes(table))
    return buffer.getvalue()


def workbook(named: Mapping[str, pd.DataFrame]) -> bytes:
    """An Excel workbook with a sheet a table. Text is never taken for a formula or a link."""
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"constant_memory": True, "use_zip64": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in named.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            sheet.set_column(0, table.shape[1] - 1, 20 if table.shape[1] < 12 else 12)
            for column, title in enumerate(table.columns):
                sheet.write_string(0, column, _unformatted(str(title)), bold)
            for row, cells in enumerate(table.itertuples(index=False, name=None), 1):
                for column, cell in enumerate(cells):
                    if isinstance(cell, bool | np.bool_):
                        sheet.write_boolean(row, column, bool(cell))
                    elif isinstance(cell, float | int | np.number):
                        if math.isfinite(cell):
                            sheet.write_number(row, column, cell)
                    elif not pd.isna(cell):
                        sheet.write_string(row, column, _unformatted(str(cell)))
    return buffer.getvalue()


def _unformatted(text: str) -> str:
    """XlsxWriter copies text of the form <r>…</r> into the sheet's XML unescaped."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text

"""The background work of loading data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from rfq_core.analysis.run import Result
from rfq_core.analysis.suggest import plural_for, suggest_settings
from rfq_core.dashboard.upload import Upload
from rfq_core.data.reading import Offer, Reading, TableReading, read_files
from rfq_core.data.reading.assembly.matching import Spelling, best_match
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.errors import InputError
from rfq_core.listing import listing
from rfq_core.model.settings import Settings
from rfq_core.progress import Progress
from rfq_core.storage.saved import from_bytes


@dataclass(frozen=True)
class Loaded:
    dataset: Dataset
    settings: Settings
    result: Result | None = None
    tables: tuple[TableReading, ...] = ()
    offers: tuple[Offer, ...] = ()


def load_example(name: str, progress: Progress) -> Loaded:
    progress(0.1, EXAMPLES[name].title)
    return Loaded(*EXAMPLES[name].load())


def load_upload(upload: Upload, progress: Progress) -> Loaded:
    progress(0.1, ", ".join(upload.names))
    if upload.is_saved:
        return _open_saved(upload)
    base = upload.base
    earlier = [(base.title, base.curves)] if base else []
    reading = read_files([*earlier, *upload.files], upload.hints)
    progress(0.8, "Choosing the first settings")
    if base:
        dataset = base.with_files(reading.curves, upload.names, upload.hints)
    else:
        dataset = Dataset.from_files(reading.curves, upload.names, upload.hints)
    settings = suggest_settings(dataset)
    columns, preparation = reading.tables[0].subject, settings.preparation
    as_read = not (preparation.split or preparation.group_by)
    if as_read and len(columns) == 1 and settings.subject_noun == Settings.subject_noun:
        settings = replace(settings, subject_noun=plural_for(columns[0]))
    offers = (*reading.offers, *_layout_offers(reading))
    return Loaded(dataset, settings, tables=reading.tables[len(earlier) :], offers=offers)


def belongs_with(loaded: Loaded, dataset: Dataset) -> bool:
    """Whether new data cannot be fitted alone, and is about the subjects of the dataset."""
    if loaded.settings.predictors or loaded.dataset.files == dataset.files:
        return False
    ours, theirs = (dict(enumerate(each.curves.subjects)) for each in (dataset, loaded.dataset))
    match = best_match([Spelling("", ours)], [Spelling("", theirs)])
    return match is not None and 2 * len(match.pairs) > min(len(ours), len(theirs))


def _layout_offers(reading: Reading) -> Iterator[Offer]:
    """A lone variable whose subjects are the headers may be one subject's measures instead."""
    for table in reading.tables if len(reading.curves) == 1 else ():
        rivals = [c for guess in table.guesses for c in guess.candidates[1:]]
        if table.layout == "transposed" and any(c.hints == {"layout": "long"} for c in rivals):
            yield Offer(
                f"The columns of {table.name} ({listing(reading.curves.subjects, 3)}) were read as "
                "subjects. They could also be several measures of one subject.",
                "They are measures",
                {"tables": {table.name: {"layout": "long"}}},
            )


def _open_saved(upload: Upload) -> Loaded:
    if len(upload.files) > 1:
        raise InputError("A saved analysis holds its own data. Upload the .rfq file alone.")
    name, content = upload.files[0]
    result = from_bytes(content, name)
    return Loaded(result.dataset, result.settings, result)

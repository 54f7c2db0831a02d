"""The background work of loading data."""

from dataclasses import dataclass, replace

from rfq_core.analysis.run import Result
from rfq_core.analysis.suggest import suggest_settings
from rfq_core.dashboard.upload import Upload
from rfq_core.data.reading import TableReading, read_files
from rfq_core.data.reading.assembly.matching import Spelling, best_match
from rfq_core.data.reading.words import tokens
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.errors import InputError
from rfq_core.model.settings import Settings
from rfq_core.progress import Progress
from rfq_core.storage.saved import from_bytes

_NOUNS = "country county city state region province district canton prefecture town station patient"
_PLURALS = {noun: noun[:-1] + "ies" if noun[-1] == "y" else noun + "s" for noun in _NOUNS.split()}


@dataclass(frozen=True)
class Loaded:
    dataset: Dataset
    settings: Settings
    result: Result | None = None
    tables: tuple[TableReading, ...] = ()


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
    if settings.subject_noun == Settings.subject_noun:
        settings = replace(settings, subject_noun=_subject_noun(reading.tables[0]))
    return Loaded(dataset, settings, tables=reading.tables[len(earlier) :])


def belongs_with(loaded: Loaded, dataset: Dataset) -> bool:
    """Whether new data cannot be fitted alone, and is about the subjects of the dataset."""
    if loaded.settings.predictors or loaded.dataset.files == dataset.files:
        return False
    ours, theirs = (dict(enumerate(each.curves.subjects)) for each in (dataset, loaded.dataset))
    match = best_match([Spelling("", ours)], [Spelling("", theirs)])
    return match is not None and 2 * len(match.pairs) > min(len(ours), len(theirs))


def _subject_noun(table: TableReading) -> str:
    said = tokens(table.subject[0]) if len(table.subject) == 1 else ()
    plurals = (_PLURALS.get(word, word) for word in said)
    return next((word for word in plurals if word in _PLURALS.values()), Settings.subject_noun)


def _open_saved(upload: Upload) -> Loaded:
    if len(upload.files) > 1:
        raise InputError("A saved analysis holds its own data. Upload the .rfq file alone.")
    name, content = upload.files[0]
    result = from_bytes(content, name)
    return Loaded(result.dataset, result.settings, result)

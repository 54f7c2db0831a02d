"""The background work of loading data."""

from dataclasses import dataclass

from rfq_core.analysis.run import Result
from rfq_core.analysis.suggest import suggest_settings
from rfq_core.dashboard.upload import Upload
from rfq_core.data.reading import TableReading, read_files
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.errors import InputError
from rfq_core.model.settings import Settings
from rfq_core.progress import Progress
from rfq_core.storage.saved import from_bytes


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
    reading = read_files(upload.files, upload.hints)
    progress(0.8, "Choosing the first settings")
    dataset = Dataset.from_files(reading.curves, upload.names, upload.hints)
    return Loaded(dataset, suggest_settings(dataset), tables=reading.tables)


def _open_saved(upload: Upload) -> Loaded:
    if len(upload.files) > 1:
        raise InputError("A saved analysis holds its own data. Upload the .rfq file alone.")
    name, content = upload.files[0]
    result = from_bytes(content, name)
    return Loaded(result.dataset, result.settings, result)

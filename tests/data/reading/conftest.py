import pytest

from rfq_core.data.reading import Hints, read_files


@pytest.fixture
def read():
    """Read texts or bytes, each alone (as data.csv) or as a pair with its file name."""

    def read(*files, **hints):
        named = [file if isinstance(file, tuple) else ("data.csv", file) for file in files]
        contents = [
            (name, text.encode() if isinstance(text, str) else text) for name, text in named
        ]
        return read_files(contents, Hints(**hints)).curves

    return read

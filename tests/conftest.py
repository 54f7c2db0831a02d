from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Find a real data file or a reference value, which are kept outside the project."""

    def find(name):
        path = SHARED / name
        if not path.exists():
            pytest.skip(f"../shared/{name} is not here")
        return path

    return find


def pytest_make_parametrize_id(val, argname):
    # Archives hold the time of their making, and parallel workers must agree on the tests' names.
    return argname if isinstance(val, bytes) else None

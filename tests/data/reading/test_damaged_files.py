"""The quick part of `python -m benchmarks.fuzz`."""

from collections import Counter

import pytest

from benchmarks.fuzz import samples, try_sample


@pytest.mark.filterwarnings("ignore")
def test_a_damaged_sample_gives_a_result_or_an_input_error():
    runs = 6 * len(samples())
    outcomes = Counter(map(try_sample, range(runs)))
    assert min(outcomes["read"], outcomes["refused"]) > runs / 5

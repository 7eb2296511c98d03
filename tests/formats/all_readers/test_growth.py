"""Ten times the cells take about ten times the work and the memory. Work is counted in calls."""

import cProfile
import tracemalloc

import pytest

from lagrange.formats import load
from tests.formats.all_readers.sized_files import WRITERS


def calls(path):
    with cProfile.Profile() as profile:
        load(path)
    return sum(entry.callcount for entry in profile.getstats())


def peak(path):
    tracemalloc.start()
    try:
        load(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("layout", WRITERS)
def test_reading_grows_in_proportion(saved, layout):
    write, is_square = WRITERS[layout]
    small, large = (saved(write(n), str(n)) for n in ((19, 60) if is_square else (50, 500)))
    load(small)  # pays for the imports
    assert calls(large) < 12 * calls(small)
    if is_square:  # otherwise the distances outgrow the file
        assert peak(large) < 12 * peak(small)

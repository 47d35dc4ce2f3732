"""Replay spares the garbage collector its plans, and leaves it working for the program that uses it."""

import gc
import weakref

import pytest

from replayer.timeline import collector
from replayer.timeline.collector import collecting_rarely


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.fixture(autouse=True)
def _always_long(monkeypatch):
    monkeypatch.setattr(collector, "_SECONDS_OF_MANY_OBJECTS", -1)


def test_what_is_made_inside_is_not_walked_and_the_setting_comes_back_after_an_error():
    setting, collections = gc.get_threshold(), gc.get_stats()[0]["collections"]
    with pytest.raises(KeyError), collecting_rarely(), collecting_rarely():
        kept = [[] for _ in range(100_000)]
        assert gc.get_stats()[0]["collections"] <= collections + 1
        raise KeyError(len(kept))
    assert gc.get_threshold() == setting


def test_cycles_are_still_freed():
    with collecting_rarely():
        cycle = weakref.ref(Cycle())
    for _ in range(1000):
        with collecting_rarely():
            list(map(list, [()] * 10))
    kept = [[] for _ in range(1000)]
    assert kept and cycle() is None

"""Keeps Python's garbage collector from walking plans, which are many small objects and have no cycles."""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_SECONDS_OF_MANY_OBJECTS = 0.03
"""The collector's own count cannot tell, since freeing an old plan takes back what a new one added."""
_AGEINGS_FOR_A_MIDDLE_COLLECTION = 20

_ageings = count(1)


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """The program that uses us gets its own setting back, and keeps one that is higher or turns collection off."""
    former, start = gc.get_threshold()[0], time.perf_counter()
    if not (gc.isenabled() and 0 < former < _OBJECTS_BETWEEN_COLLECTIONS):
        yield
        return
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        if time.perf_counter() - start > _SECONDS_OF_MANY_OBJECTS and not gc.get_freeze_count():
            _age_everything()
        gc.set_threshold(former)


def _age_everything() -> None:
    """Moves all objects to the oldest generation without looking at any."""
    gc.freeze()
    gc.unfreeze()
    # That also clears the counts which would lead to a full collection.
    if next(_ageings) % (_AGEINGS_FOR_A_MIDDLE_COLLECTION * max(gc.get_threshold()[2], 1)) == 0:
        gc.collect()

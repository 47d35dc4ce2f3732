"""Keeps Python's garbage collector from walking the same plans again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """Plans are many small objects without cycles, so most are freed before a rare collection sees them.

    The program that uses us gets its own setting back, and keeps one that is higher or turns collection off.
    """
    former = gc.get_threshold()[0]
    if not 0 < former < _OBJECTS_BETWEEN_COLLECTIONS:
        yield
        return
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(former)

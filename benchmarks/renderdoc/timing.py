"""How long each tool takes over the same questions, asked of one and then the other."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import replayer
from benchmarks.renderdoc.pair import Peer


class Timing(NamedTuple):
    question: str
    ours: Sequence[float]
    theirs: Sequence[float]
    """Seconds, for each time that it was asked."""


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timings(frame: replayer.Frame, peer: Peer, count: int, seed: int) -> Iterator[Timing]:
    """No draw is asked for twice, so neither tool can give an answer that it kept."""
    chance, draws = random.Random(seed), frame.draws
    # RenderDoc too has replayed the frame once, on opening it.
    height, width = frame.output().shape[:2]
    coloured = [index for index, draw in enumerate(draws) if any(each.target == "color0" for each in draw.attachments)]
    reads = [
        (_seconds(partial(frame.read, "color0", draws[index].number)), peer.ask("seconds_to_read", index))
        for index in chance.sample(coloured, min(count, len(coloured)))
    ]
    yield Timing("go to a draw, read its target", *zip(*reads, strict=True))
    pixels = [(chance.randrange(width), chance.randrange(height)) for _ in range(count)]
    histories = [
        (_seconds(partial(frame.pixel_history, *pixel)), peer.ask("seconds_for_history", *pixel)) for pixel in pixels
    ]
    yield Timing("a pixel's history", *zip(*histories, strict=True))

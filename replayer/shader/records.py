"""What a probed shader writes to the log, and how it is told which invocation to watch.

A record is its instruction's number, a header, and then as many words as the header says.
"""

from enum import IntEnum
from typing import NamedTuple

from replayer.shader.interface import Key


class Entry(IntEnum):
    CANDIDATE = 0
    """An invocation that fits what is watched: its identity."""
    STEP = 1
    """An instruction that was executed: its value."""
    RETURNED = 2
    """A call that has come back: its result."""
    STORE = 3
    """By the step that follows: a variable, the first leaf, and the values from there on."""
    READ = 4
    """By the step that follows: a `TexelRead`."""
    POINTER = 5
    """A parameter that stands for a variable: that variable, and its first leaf."""
    OUTPUT = 6
    """An output variable, and its value when the invocation ended."""
    END = 7
    """Whether steps were left out, and whether the invocation was discarded."""
    PRINT = 8
    """The stage's place in `IDENTITIES`, the invocation's identity, and the arguments."""


class Header(NamedTuple):
    entry: Entry
    depth: int
    words: int

    @property
    def packed(self) -> int:
        return self.entry | self.depth << DEPTH_SHIFT | self.words << WORDS_SHIFT


DEPTH_SHIFT, WORDS_SHIFT = 4, 12


class TexelRead(NamedTuple):
    image: int
    aspect: int
    x: int
    y: int
    layer: int
    level: int
    sample: int
    inside: int


def _keys(name: str, count: int = 1) -> tuple[Key, ...]:
    return tuple(Key(name, number) for number in range(count))


_VIEW = {"view": _keys("ViewIndex")}
_DRAW = {"draw": _keys("DrawIndex")}
_PRIMITIVE = {"primitive": _keys("PrimitiveId")}
_DRAWN = {"instance": _keys("InstanceIndex"), **_VIEW, **_DRAW}
_GLOBAL = {"invocation": _keys("GlobalInvocationId", 3)}
IDENTITIES: dict[str, dict[str, tuple[Key, ...]]] = {
    "Vertex": {"vertex": _keys("VertexIndex"), **_DRAWN},
    "TessellationControl": {**_PRIMITIVE, "invocation": _keys("InvocationId"), **_DRAWN},
    "TessellationEvaluation": {**_PRIMITIVE, **_DRAWN},
    "Geometry": {**_PRIMITIVE, "invocation": _keys("InvocationId"), **_DRAWN},
    "TaskEXT": {**_GLOBAL, **_VIEW, **_DRAW},
    "MeshEXT": {**_GLOBAL, **_VIEW, **_DRAW},
    "Fragment": {"pixel": _keys("FragCoord", 2), "layer": _keys("Layer"), **_PRIMITIVE, "samples": _keys("SampleMask")},
    "GLCompute": _GLOBAL,
}
"""For each stage, the built-in inputs that tell its invocations apart. `Probe.watched` starts with their values."""

ANY = -1
WANTED, SEEN = 6, 7
"""Places in `Probe.watched`: which of the candidates to trace, and how many candidates or messages there have been."""

MAX_CANDIDATES = 1 << 16
MAX_MESSAGES = 10_000
MAX_TRACE_WORDS = 1 << 21
MAX_LOGGED_LEAVES = 256
"""Of one value. The rest of a larger one is unknown."""

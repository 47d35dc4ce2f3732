"""What became of a primitive or a fragment, as probed kernels report it. A later member got further."""

from enum import IntEnum


class PrimitiveFate(IntEnum):
    NAN_POSITION = 0
    NO_SUCH_LAYER = 1
    CULL_DISTANCE = 2
    BEHIND_EYE = 3
    NEAR = 4
    FAR = 5
    LEFT = 6
    RIGHT = 7
    TOP = 8
    BOTTOM = 9
    CUT_AWAY = 10
    """Outside the view volume, though beyond no single plane."""
    DEGENERATE = 11
    CULLED_FRONT = 12
    CULLED_BACK = 13
    RASTERIZED = 14


class Fate(IntEnum):
    """Of a sample. A fragment has that of the sample that got furthest."""

    CULLED = 16
    CLIP_DISTANCE = 17
    SCISSOR = 18
    SAMPLE_MASK = 19
    DISCARD = 20
    SHADER_MASK = 21
    """The shader's sample mask, or alpha to coverage."""
    DEPTH_BOUNDS = 22
    STENCIL_TEST = 23
    DEPTH_TEST = 24
    PASSED = 25


class Watched(IntEnum):
    """The words of `Probe.watched` for a draw's fragments."""

    X = 0
    """Negative for no pixel."""
    Y = 1
    LAYER = 2
    ATTACHMENT = 3
    LOCATION = 4


class Entry(IntEnum):
    """The words that are logged for each covered sample of the watched pixel."""

    EVENT = 0
    DRAW_INDEX = 1
    SERIAL = 2
    """The same for the samples of one fragment."""
    SAMPLE = 3
    FATE = 4
    PRIMITIVE = 5
    INSTANCE = 6
    FRONT_FACING = 7
    INVOKED = 8
    """Whether the shader ran for it as more than a helper."""
    HAS_OUTPUT = 9
    FRAGMENT_DEPTH = 10
    OUTPUT = 11
    COLOR = 15
    """From here on, what the attachments hold afterwards. One that the draw does not use reads as 0."""
    DEPTH = 19
    STENCIL = 20
    COUNT = 21

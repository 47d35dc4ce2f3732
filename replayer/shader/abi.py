"""The records through which a shader reaches its resources. The device fills them; no pointer in them is null."""

import ctypes
from ctypes import c_float, c_int32, c_int64, c_uint8, c_uint64, c_void_p
from enum import IntEnum
from typing import NamedTuple

PUSH_CONSTANT_BYTES = 256
MAX_LEVELS = 16
VERTEX_STREAMS = 4
FEEDBACK_BUFFERS = 4
SLACK_BYTES = 64
"""Every range that a kernel reads is followed by this much readable memory, so a narrow load can be a wide one."""


class Status(IntEnum):
    """What a kernel returns."""

    DONE = 0
    ENDLESS_LOOP = 1
    OUT_OF_MEMORY = 2
    TOO_MUCH_WORK = 3
    NOT_SHAREABLE = 4
    """The dispatch must run in order."""


class Level(ctypes.Structure):
    """One mip level of a view. A slice is a layer, or one depth of a 3D image. No extent is 0."""

    _fields_ = (
        ("data", c_void_p),
        ("offset", c_int32),  # from the first level's data
        ("extent", c_int32 * 3),
        ("row_pitch", c_int32),
        ("slice_pitch", c_int32),
        ("sample_pitch", c_int32),
    )


class View(ctypes.Structure):
    _fields_ = (
        ("routines", c_void_p),  # by sampler kind and `ImageOperation.code`; null until compiled
        ("kind", c_int32),
        ("present", c_int32),  # 0 in a null descriptor, whose size reads as 0
        ("level_count", c_int32),
        ("layer_count", c_int32),
        ("samples", c_int32),
        ("levels", Level * MAX_LEVELS),
        ("image", c_int32),  # for traces: what it is a view of
        ("aspect", c_int32),
        ("first_level", c_int32),
        ("first_layer", c_int32),
        ("texel_bytes", c_int32),
    )


class Sampler(ctypes.Structure):
    _fields_ = (
        ("kind", c_int32),
        ("lod_bias", c_float),
        ("min_lod", c_float),
        ("max_lod", c_float),
        ("max_anisotropy", c_float),
        ("border", c_int32 * 4),
    )


class Descriptor(ctypes.Structure):
    """One record serves every type, so a shader that mistakes the type reads an empty resource."""

    _fields_ = (("data", c_void_p), ("size", c_uint64), ("view", c_void_p), ("sampler", c_void_p))


class Binding(ctypes.Structure):
    """After its `count` descriptors comes a null one, for indices out of range."""

    _fields_ = (("descriptors", c_void_p), ("count", c_uint64))


class AddressRange(ctypes.Structure):
    _fields_ = (("start", c_uint64), ("size", c_uint64), ("data", c_void_p))


class TrackedRange(ctypes.Structure):
    """Memory of this process, and where it lies when all such ranges are laid end to end."""

    _fields_ = (("start", c_uint64), ("size", c_uint64), ("position", c_uint64))


class Marks(ctypes.Structure):
    """Where one worker of a dispatch notes what it touches: two planes with a byte for each word that is tracked."""

    _fields_ = (
        ("address_ranges", c_void_p),  # as in `Services`, of `TrackedRange`
        ("address_range_count", c_int32),  # 0, with null pointers, for a dispatch that runs in order
        ("words", c_int32),
        ("reads", c_void_p),
        ("writes", c_void_p),
    )


class Probe(ctypes.Structure):
    """Where kernels that are compiled with a probe report. They run on one thread."""

    _fields_ = (
        ("log", c_void_p),
        ("capacity", c_int32),  # in words
        ("used", c_int32),
        ("full", c_int32),
        ("watched", c_int32 * 8),  # which pixel, vertex or invocation to report; each probe has its own reading
        ("reach", c_int32 * 4),  # the box outside which nothing is rasterized
        ("marks", c_void_p),  # for each pixel, two words: a bit for each fate that a fragment met, and a count
        ("marks_extent", c_int32 * 2),
        ("tallies", c_uint64 * 32),  # of primitives and fragments, by their fate
    )


class Services(ctypes.Structure):
    """What every shader of a device shares."""

    _fields_ = (
        ("compile_routine", c_void_p),  # (view kind, sampler kind, operation code) -> routine
        ("null_descriptor", c_void_p),
        ("address_ranges", c_void_p),  # sorted and disjoint; the first is empty and starts at 0
        ("address_range_count", c_int32),
        ("probe", c_void_p),
        ("ledger", c_void_p),  # only for witnessed shaders
    )


class Control(ctypes.Structure):
    """What the kernels of a device share with the thread that waits for them."""

    _fields_ = (
        ("poll", c_void_p),  # a function to call now and then
        ("loop", c_int64),  # the limit of that name
        ("stop", c_int64),
        ("steps", c_int64),  # of all work so far
    )


class Meter(ctypes.Structure):
    """The steps that one event may still take."""

    _fields_ = (("left", c_int64), ("control", c_void_p))


class Resources(ctypes.Structure):
    _fields_ = (
        ("services", c_void_p),
        ("bindings", c_void_p),  # one for each of `Program.slots`, then an empty one
        ("push_constants", c_void_p),
        ("event", c_int32),
        ("meter", c_void_p),
    )


PushConstants = c_uint8 * (PUSH_CONSTANT_BYTES + SLACK_BYTES)


class Method(IntEnum):
    IMPLICIT_LOD = 0
    EXPLICIT_LOD = 1
    GRADIENT = 2
    QUERY_LOD = 3
    GATHER_R = 4
    GATHER_G = 5
    GATHER_B = 6
    GATHER_A = 7
    FETCH = 8
    WRITE = 9
    LOCATE = 10
    """The byte offset of a texel in the first level, or -1, for atomics."""


OPERATION_CODES = 2048
LONGEST_MARK = 8
"""In words."""
NO_PLACE = -(2**31)


class ImageOperation(NamedTuple):
    method: Method
    compare: bool
    offset: bool
    min_lod: bool
    lanes: int
    traces: bool = False
    """Gives, in place of a texel's components, its x, y, layer and level. Outside the image the level is inverted."""
    witnessed: bool = False
    """Also fills `Row.LEVELS`."""

    @property
    def code(self) -> int:
        flags = self.compare << 4 | self.offset << 5 | self.min_lod << 6 | self.traces << 9 | self.witnessed << 10
        return self.method | flags | self.lanes // 32 << 7

    @classmethod
    def from_code(cls, code: int) -> "ImageOperation":
        compare, offset, min_lod, traces, witnessed = (bool(code >> bit & 1) for bit in (4, 5, 6, 9, 10))
        return cls(Method(code & 15), compare, offset, min_lod, 16 << (code >> 7 & 3), traces, witnessed)


class Row(IntEnum):
    """The rows through which a shader and an image routine exchange their operands and results."""

    MASK = 0
    COORDINATES = 1
    LAYER = 4
    LOD = 5
    """The bias, the explicit level of detail, or the level to fetch from."""
    SAMPLE = 6
    REFERENCE = 7
    MIN_LOD = 8
    OFFSET = 9
    GRADIENTS = 12
    TEXEL = 18
    LEVELS = 22
    """A bit for each level that was used."""
    PLACE = 23
    """After a fetch or a write, the texel's offset from the first level's data, or `NO_PLACE`."""
    COUNT = 24

"""The records of a batch of draws. The device fills them, and the geometry and fragment kernels read them."""

import ctypes
from ctypes import c_float, c_int32, c_int64, c_uint32, c_void_p
from enum import IntEnum, IntFlag

from replayer.shader.abi import Resources

TILE = 64
BLOCK = 4
"""A block of 4 by 4 pixels is 16 lanes: four quads."""
SUBPIXEL_BITS = 8
GUARD_BAND = (-8192, 24575)
"""Vertices stay within this many pixels, so that an edge function varies by less than 2**30 across a tile."""

CHUNK_PRIMITIVES = 256
MAX_CORNERS = 32
MAX_ATTRIBUTES = 32
MAX_VIEWPORTS = 16
MAX_COLORS = 8
MAX_LINKS = 12

COLUMNS = 16
ROW_BYTES = 4 * COLUMNS
"""Triangles are stored 16 side by side, a row for each word. One is named by its first word's offset."""
PART_WORDS = 4
PART_BYTES = 4 * PART_WORDS
"""Vertices too, but in parts of four words, since they are read one by one."""

TILE_PLANE_BYTES = TILE * TILE * 4 + 320
"""One word of each pixel of a tile, in lane order. The padding spreads planes over the cache's sets."""


class Attribute(ctypes.Structure):
    _fields_ = (("data", c_void_p), ("count", c_uint32), ("stride", c_int32), ("divisor", c_uint32))


class VertexInput(ctypes.Structure):
    _fields_ = (("attributes", Attribute * MAX_ATTRIBUTES),)


class Viewport(ctypes.Structure):
    """Boxes are left, top, right and bottom, the last two exclusive."""

    _fields_ = (
        ("scale", c_float * 3),
        ("offset", c_float * 3),
        ("depth_range", c_float * 2),
        ("scissor", c_int32 * 4),
        ("viewport_scissor", c_int32 * 4),  # within the viewport too, which stands in for clipping in x and y
        ("unscissored", c_int32 * 4),  # what primitives could cover, for a probe
    )


class Stencil(ctypes.Structure):
    _fields_ = (("compare_mask", c_int32), ("write_mask", c_int32), ("reference", c_int32))


class FeedbackBuffer(ctypes.Structure):
    _fields_ = (("data", c_void_p), ("size", c_int64), ("offset", c_int64))


class Probing(IntFlag):
    """What a draw's kernels are compiled to report. A probe never changes a result."""

    NONE = 0
    VERTICES = 1
    """Logs what goes into and comes out of each stage before rasterization, and rasterizes nothing."""
    COVERAGE = 2
    """Reports which primitives cover the watched pixel, or if there is none, all pixels. Nothing is shaded or drawn."""
    FRAGMENTS = 4
    """Draws, and reports the fate of each primitive and fragment."""


class Counter(IntEnum):
    """What a draw counts. The first eleven are in the order of `VkQueryPipelineStatisticFlagBits`."""

    INPUT_VERTICES = 0
    INPUT_PRIMITIVES = 1
    VERTEX_INVOCATIONS = 2
    GEOMETRY_INVOCATIONS = 3
    GEOMETRY_PRIMITIVES = 4
    CLIPPING_INVOCATIONS = 5
    CLIPPING_PRIMITIVES = 6
    FRAGMENT_INVOCATIONS = 7
    CONTROL_PATCHES = 8
    EVALUATION_INVOCATIONS = 9
    COMPUTE_INVOCATIONS = 10
    SAMPLES_PASSED = 11
    GENERATED = 12
    """Primitives, for each vertex stream."""
    WRITTEN = 16
    """By transform feedback, for each vertex stream."""
    COUNT = 20


class Link(ctypes.Structure):
    """One kernel in a draw's chain."""

    _fields_ = (("kernel", c_void_p), ("resources", Resources))


class Draw(ctypes.Structure):
    _fields_ = (
        ("links", Link * MAX_LINKS),
        ("fragment", Link),
        ("vertex_input", c_void_p),
        ("viewports", c_void_p),
        ("viewport_count", c_int32),
        ("indices", c_void_p),
        ("index_count", c_uint32),
        ("strips", c_void_p),  # with primitive restart: for each primitive, its strip's start, its place, the length
        ("first", c_uint32),
        ("vertex_offset", c_int32),
        ("first_instance", c_uint32),
        ("primitives", c_uint32),  # in one instance
        ("instances", c_uint32),
        ("chunk_size", c_int32),
        ("workgroups", c_int32 * 3),  # of a mesh draw, each of which counts as a primitive
        ("draw_index", c_int32),
        ("view", c_int32),
        ("cull_front", c_int32),
        ("cull_back", c_int32),
        ("counter_clockwise", c_int32),
        ("line_width", c_float),
        ("depth_bias_constant", c_float),
        ("depth_bias_slope", c_float),
        ("depth_bias_clamp", c_float),
        ("depth_bounds", c_float * 2),
        ("stencil", Stencil * 2),  # back, then front
        ("sample_mask", c_int32),
        ("blend_constants", c_float * 4),
        ("stipple_factor", c_float),
        ("stipple_pattern", c_int32),
        ("rasterization_stream", c_int32),
        ("feedback", c_void_p),
        ("probe", c_void_p),
        ("event", c_int32),
        ("meter", c_void_p),
        ("counters", c_int64 * Counter.COUNT),
        ("status", c_int32),  # set if any of its kernels fails
    )


class Plane(ctypes.Structure):
    """One sample of one aspect of an attachment."""

    _fields_ = (
        ("data", c_void_p),
        ("load", c_void_p),
        ("store", c_void_p),  # null if the batch does not write it
        ("texel_bytes", c_int32),
        ("row_pitch", c_int32),
        ("layer_pitch", c_int32),
        ("tile_offset", c_int32),
        ("clear", c_void_p),  # null, or a tile's row of texels that stands for all the contents
    )


class Batch(ctypes.Structure):
    _fields_ = (
        ("draws", c_void_p),  # pointers to `Draw`
        ("chunk_ends", c_void_p),  # for each draw, the number of chunks up to and with its own
        ("draw_count", c_int32),
        ("next_chunk", c_int32),
        ("next_tile", c_int32),
        ("workers", c_void_p),
        ("worker_count", c_int32),
        ("planes", c_void_p),
        ("plane_count", c_int32),
        ("extent", c_int32 * 3),  # width, height and layers
        ("tiles", c_int32 * 2),
        ("color_offsets", c_int32 * MAX_COLORS),  # in a tile's memory; the samples of each follow one another
        ("depth_offset", c_int32),
        ("stencil_offset", c_int32),
    )


class Worker(ctypes.Structure):
    _fields_ = (
        ("batch", c_void_p),
        ("arena", c_void_p),  # vertices, triangles and the nodes of bins; offset 0 means none
        ("arena_size", c_int32),
        ("arena_used", c_int32),
        ("arena_goal", c_int32),  # past this the worker takes no further chunk until the tiles have been drawn
        ("next_triangle", c_int32),  # a free column in the arena; a multiple of `ROW_BYTES` if there is none
        ("bins", c_void_p),
        ("tile", c_void_p),
        ("workgroup_scratch", c_void_p * 2),  # for task and for mesh shaders
        ("stipple_position", c_float),  # where the last line left the pattern
        ("draw", c_void_p),
        ("chunk", c_int32),
        ("piece", c_int32),  # the chunk's number within its draw
    )


class Bin(ctypes.Structure):
    """The triangles of one worker that touch one tile, in order."""

    _fields_ = (("head", c_int32), ("tail", c_int32))


class Node(ctypes.Structure):
    """Those of 16 triangles side by side that are of one chunk and touch one tile."""

    _fields_ = (
        ("draw", c_void_p),
        ("next", c_int32),
        ("chunk", c_int32),
        ("triangles", c_int32),
        ("columns", c_int32),  # a bit for each
        ("next_triangles", c_int32),  # those of the next node, to fetch them ahead
    )


class Stream(ctypes.Structure):
    """Primitives on their way from one link to the next."""

    _fields_ = (
        ("count", c_int32),
        ("vertex_stream", c_int32),
        ("corners", c_int32 * (MAX_CORNERS * CHUNK_PRIMITIVES)),  # by corner, then primitive: a vertex in the arena
        ("primitive_ids", c_int32 * CHUNK_PRIMITIVES),
        ("continues", c_int32 * CHUNK_PRIMITIVES),  # whether it carries on a strip
        ("instances", c_int32 * CHUNK_PRIMITIVES),  # from 0, whatever the first instance
    )


class TileVisit(ctypes.Structure):
    """Asks a fragment kernel to draw the triangles from a node on, while they are its draw's and precede a chunk."""

    _fields_ = (
        ("batch", c_void_p),
        ("memory", c_void_p),
        ("arena", c_void_p),
        ("origin", c_int32 * 2),
        ("node", c_int32),
        ("before_chunk", c_int32),
    )


VERTEX_ROWS = 6


class Triangle(IntEnum):
    """The rows of a triangle on the screen. Points and lines become two triangles each."""

    VERTICES = 0
    """Three, clockwise on the screen: x and y in subpixels, then z, 1/w, and two barycentric weights over w."""
    BOX = 18
    CORNERS = 22
    """The primitive's own vertices, which the weights refer to even after clipping."""
    PRIMITIVE_ID = 25
    LAYER = 26
    VIEWPORT = 27
    FRONT_FACING = 28
    POINT = 29
    """A point's centre and the inverse of its size. For a line, its place in the stipple: `a x + b y + c`."""
    INSTANCE = 32
    """Only with a probe."""

"""What a fragment kernel is specialised on."""

from typing import NamedTuple

from replayer.jit.function import LANES
from replayer.kernels.formats import TexelFormat
from replayer.kernels.geometry.chain import POSITION, Layout
from replayer.shader.program import Shader, Slot
from vkcapture.schema.enums import BlendFactor, BlendOp, CompareOp, LogicOp, StencilOp


class Equation(NamedTuple):
    source: BlendFactor
    destination: BlendFactor
    op: BlendOp


class ColorTarget(NamedTuple):
    attachment: int
    location: int
    format: TexelFormat
    write_mask: int
    blend: tuple[Equation, Equation] | None
    """For colour, and for alpha."""


class StencilOps(NamedTuple):
    fail: StencilOp
    passed: StencilOp
    depth_fail: StencilOp
    compare: CompareOp

    @property
    def writes(self) -> bool:
        return any(op != StencilOp.KEEP for op in self[:3])


class LocalRead(NamedTuple):
    """An input attachment that the draw also writes, and so reads from the tile: that is rasterization order."""

    slot: Slot
    offsets: str
    """The field of `Batch` that has its place in the tile, with the index in that."""
    attachment: int
    format: TexelFormat


class FragmentState(NamedTuple):
    shader: Shader | None
    layout: Layout
    provoking_corner: int
    samples: int
    centred_samples: bool
    """Whether coverage is taken at the pixel's centre for all samples, as for lines that are not rectangles."""
    sample_shading: bool
    alpha_to_coverage: bool
    alpha_to_one: bool
    depth_format: TexelFormat | None
    depth_compare: CompareOp | None
    """None if the test is off."""
    depth_write: bool
    depth_bounds: bool
    depth_clamp: bool
    stencil: tuple[StencilOps, StencilOps] | None
    """For back faces, then front faces."""
    colors: tuple[ColorTarget, ...]
    logic_op: LogicOp | None
    stippled: bool
    counts: bool
    local_reads: tuple[LocalRead, ...]
    probed: bool
    wide: bool = False
    """Whether triangles are expected to be large enough to fill two blocks at a time."""

    @property
    def lanes(self) -> int:
        """A block is one long chain of operations that wait for each other, so two side by side cost little more."""
        if self.shader is None:
            return LANES
        program = self.shader.program
        could_tell = program.observes_subgroups or program.has_side_effects
        return 2 * LANES if self.wide and not could_tell else program.lanes

    def coverage_only(self) -> "FragmentState":
        """With no shader, test or target, so that most draws share the kernel."""
        clips = any(key.name == "ClipDistance" for key in self.layout)
        return FragmentState(
            None, self.layout if clips else POSITION, 0, self.samples, self.centred_samples, False, False, False, None,
            None, False, False, False, None, (), None, self.stippled, False, (), True,
        )  # fmt: skip

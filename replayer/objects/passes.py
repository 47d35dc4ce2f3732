"""One model for render passes 1 and 2 and dynamic rendering: a pass as begun, with its views and clear values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from replayer.errors import InvalidError
from replayer.objects.images import ImageView, Surface
from vkcapture.format import Struct
from vkcapture.schema.enums import AttachmentLoadOp, AttachmentStoreOp, ImageAspectFlags, ImageLayout, ResolveModeFlags
from vkcapture.schema.support import LIMITS

COLOR, DEPTH, STENCIL = ImageAspectFlags.COLOR, ImageAspectFlags.DEPTH, ImageAspectFlags.STENCIL


class Rect(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    @classmethod
    def of(cls, rect: Struct) -> "Rect":
        return cls(*rect.offset, *rect.extent)


@dataclass(frozen=True, eq=False)
class Attachment:
    """One aspect of an attachment. Depth and stencil have the same `index`, and their own operations."""

    index: int
    view: ImageView
    aspect: ImageAspectFlags
    load_op: AttachmentLoadOp
    store_op: AttachmentStoreOp
    clear_value: tuple[int, ...]
    """The bits of each component."""
    layouts: tuple[int, ...] = ()
    """The initial and the final one; none in dynamic rendering."""

    @cached_property
    def surface(self) -> Surface:
        return self.view.surface(self.aspect)


class Use(NamedTuple):
    attachment: Attachment
    layout: ImageLayout


class Resolve(NamedTuple):
    source: Attachment
    target: Use
    mode: ResolveModeFlags
    color: int | None
    """The source's place among the colour attachments."""


class Dependency(NamedTuple):
    source: int | None
    """A subpass; None stands for what is outside the pass."""
    destination: int | None
    source_stages: int
    destination_stages: int
    source_access: int
    destination_access: int
    flags: int


@dataclass(frozen=True, eq=False)
class Subpass:
    index: int
    render_area: Rect
    layers: int
    view_mask: int
    colors: tuple[Use | None, ...]
    depth: Use | None
    stencil: Use | None
    inputs: tuple[Use | None, ...] = ()
    resolves: tuple[Resolve, ...] = ()
    preserved: tuple[int, ...] = ()
    loads: tuple[tuple[Attachment, tuple[int, ...]], ...] = ()
    """The attachments whose load operation happens here, each with its layers."""
    stand_ins: tuple[tuple[Attachment, Attachment], ...] = ()
    """Single-sampled attachments, each with the multisampled one that is filled from it and drawn to instead."""

    def __post_init__(self) -> None:
        area, side = self.render_area, LIMITS["maxFramebufferWidth"]
        if min(area) < 0 or max(area.x + area.width, area.y + area.height) > side:
            raise InvalidError("the render area is outside the device's limits")
        if len(self.colors) > LIMITS["maxColorAttachments"] or self.layers > LIMITS["maxFramebufferLayers"]:
            raise InvalidError("a subpass has more colour attachments or layers than the device's limits")

    @property
    def drawn_layers(self) -> tuple[int, ...]:
        return layers_of(self.view_mask, self.layers)

    def roles(self) -> Iterator[tuple[str, Use]]:
        """Each attachment by the name that users give it as a target."""
        uses = [
            *((f"color{number}", use) for number, use in enumerate(self.colors)),
            ("depth", self.depth),
            ("stencil", self.stencil),
            *((f"input{number}", use) for number, use in enumerate(self.inputs)),
        ]
        yield from ((role, use) for role, use in uses if use)
        for resolve in self.resolves:
            aspect = (resolve.source.aspect.name or "").lower()
            yield f"resolve_{aspect}" if resolve.color is None else f"resolve{resolve.color}", resolve.target

    def targets(self) -> Iterator[Attachment]:
        return (use.attachment for use in (*self.colors, self.depth, self.stencil) if use)


@dataclass(frozen=True, eq=False)
class Pass:
    render_pass: int
    """The id of the render pass object; 0 for dynamic rendering."""
    attachments: Sequence[Attachment]
    subpasses: Sequence[Subpass]
    dependencies: Sequence[Dependency] = ()
    suspends: bool = False
    resumes: bool = False
    caveats: tuple[str, ...] = ()
    """What the pass asks for that the device ignores."""


def default_resolve_mode(source: Attachment) -> ResolveModeFlags:
    averages = source.aspect == COLOR and not source.surface.format.is_integer
    return ResolveModeFlags.AVERAGE if averages else ResolveModeFlags.SAMPLE_ZERO


def layers_of(view_mask: int, layers: int) -> tuple[int, ...]:
    return tuple(view for view in range(32) if view_mask >> view & 1) or tuple(range(layers))


def clear_bits(value: Struct | None, aspect: ImageAspectFlags) -> tuple[int, ...]:
    """From a `VkClearValue`, which is always stored as four words."""
    words = tuple(value.value.value) if value else (0, 0, 0, 0)
    return (words[1] & 0xFF, 0, 0, 0) if aspect == STENCIL else words

"""What an event writes, and whether two events wrote the same."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.device.memory import Bytes, DeviceMemory
from replayer.errors import ReplayError, attempt
from replayer.objects import operations as ops
from replayer.objects.accesses import writes_of
from replayer.objects.buffers import Span
from replayer.objects.images import Surface, surface_of
from replayer.objects.passes import COLOR, Rect, Subpass
from replayer.objects.state import DrawState
from vkcapture.schema.enums import AttachmentLoadOp

Mask = NDArray[np.bool_]


class Output(NamedTuple):
    place: Span | ops.Box
    filled: bool
    """The event writes all of it. Otherwise only what the event changes counts as written."""


Outputs = Mapping[str, Output]
"""By names that mean the same in another capture."""


class Mismatch(NamedTuple):
    target: str
    a: Span | ops.Box | None
    b: Span | ops.Box | None
    mask: Mask | None
    """By slice, row and column of the box, or by byte. None if the two have different sizes or formats."""


def whole(surface: Surface) -> ops.Box:
    return ops.Box(surface, 0, 0, *surface.extent)


def _within(surface: Surface, area: Rect) -> ops.Box:
    width, height = surface.extent
    x, y = min(area.x, width), min(area.y, height)
    return ops.Box(surface, x, y, min(area.width, width - x), min(area.height, height - y))


def attachments_in(subpass: Subpass) -> dict[str, ops.Box]:
    uses = {f"color{n}": use for n, use in enumerate(subpass.colors)} | {"depth": subpass.depth}
    uses["stencil"] = subpass.stencil
    return {name: _within(use.attachment.surface, subpass.render_area) for name, use in uses.items() if use}


def attachments_read(state: DrawState) -> set[str]:
    """Those whose contents can change what a draw writes."""
    read = {f"color{n}": blends or state.logic_op_enable for n, blends in enumerate(state.color_blend_enables)}
    read |= {"depth": state.depth_test_enable or state.depth_bounds_test_enable, "stencil": state.stencil_test_enable}
    return {name for name, is_read in read.items() if is_read}


def _at_boundary(boundary: ops.Boundary) -> Iterator[tuple[str, Output]]:
    if ending := boundary.ending:
        for resolve in ending.resolves:
            name = f"_{resolve.source.aspect.name}".lower() if resolve.color is None else resolve.color
            yield f"resolve{name}", _layers(resolve.target.attachment.surface, ending, ending.drawn_layers)
    if beginning := boundary.beginning:
        names = {box.surface: name for name, box in attachments_in(beginning).items()}
        for each, layers in beginning.loads:
            if each.load_op == AttachmentLoadOp.CLEAR:
                name = names.get(each.surface, f"attachment {each.index} ({each.aspect.name})".lower())
                yield name, _layers(each.surface, beginning, layers)


def _layers(surface: Surface, subpass: Subpass, layers: Sequence[int]) -> Output:
    return Output(_within(surface, subpass.render_area), len(layers) >= surface.slices)


def _places(work: ops.Work) -> list[Output]:
    match work.operation:
        case ops.Boundary():
            return []
        case ops.Copy(regions):
            # An image's texels in a buffer are told better by their source, and have no gaps there.
            ends = (source if isinstance(target, ops.Packed) else target for source, target in regions)
            return [Output(end, True) for end in ends if isinstance(end, Span | ops.Box)]
        case ops.Clear(boxes):
            return [Output(box, True) for box, _ in boxes]
        case ops.ResolveImage(pairs):
            return [Output(box, True) for _, box in pairs]
        case ops.Fill(span):
            return [Output(span, True)]
        case ops.Present(images):
            return [Output(whole(surface_of(image, COLOR, 0)), True) for image in images]
    return [Output(each if isinstance(each, Span) else whole(each), False) for each in dict.fromkeys(writes_of(work))]


def _outputs(work: ops.Work) -> dict[str, Output]:
    outputs, operation, subpass = {}, work.operation, work.context.subpass
    if isinstance(operation, ops.Boundary):
        outputs = dict(_at_boundary(operation))
    elif isinstance(operation, ops.Draw | ops.ClearAttachments) and subpass:
        outputs = {name: Output(box, False) for name, box in attachments_in(subpass).items()}
    places = _places(work)
    for kind, type in (("image", ops.Box), ("buffer", Span)):
        alike = (each for each in places if isinstance(each.place, type))
        outputs |= {f"{kind}{number}": each for number, each in enumerate(alike)}
    return outputs


def outputs_of(work: ops.Work | None) -> Outputs:
    """Work that cannot be analysed cannot run either, and replay reports it."""
    outputs = attempt(lambda: _outputs(work)) if work else {}
    return {} if isinstance(outputs, ReplayError) else outputs


def _byte_order(surface: Surface) -> list[int] | None:
    """Where each channel has a byte: which one. BGRA and RGBA then compare equal."""
    fields = surface.format.fields
    if surface.format.compression or any(each.bits != 8 for each in fields):
        return None
    return [each.shift // 8 for each in sorted(fields, key=lambda each: each.channel)]


def _meaning(place: Span | ops.Box) -> object:
    if isinstance(place, Span):
        return None
    format = place.surface.format
    texel = format.format if format.compression else sorted((f.channel, f.bits, f.numeric) for f in format.fields)
    return texel, place.x, place.y


def contents(memory: DeviceMemory, place: Span | ops.Box) -> Bytes:
    """A view of device memory: a span's bytes, or a box's by sample, slice, row, column and byte."""

    def read() -> Bytes:
        if isinstance(place, Span):
            return memory.bytes_of(place)
        rows, size = memory.blocks(place), place.surface.format.block_bytes
        return rows.reshape(*rows.shape[:3], rows.shape[3] // size, size)

    found = attempt(read)
    return np.zeros((0,) * (1 if isinstance(place, Span) else 5), np.uint8) if isinstance(found, ReplayError) else found


class Written(NamedTuple):
    place: Span | ops.Box
    before: Bytes | None
    """None if all of it is written."""
    after: Bytes

    def changes(self) -> Mask:
        return np.ones(self.after.shape, np.bool_) if self.before is None else self.before != self.after

    def in_channel_order(self) -> "Written":
        order = _byte_order(self.place.surface) if isinstance(self.place, ops.Box) else None
        if order is None:
            return self
        return Written(self.place, None if self.before is None else self.before[..., order], self.after[..., order])


def _by_texel(mask: Mask) -> Mask:
    return mask if mask.ndim == 1 else np.asarray(mask.any(axis=(0, 4)))


def mismatch(target: str, a: Written | None, b: Written | None) -> Mismatch | None:
    """A byte counts if it differs afterwards and either side wrote it: what an event leaves alone is not its doing."""
    places = (a and a.place, b and b.place)
    if a is None or b is None:
        alone = a or b
        assert alone is not None
        return Mismatch(target, *places, _by_texel(changes)) if (changes := alone.changes()).any() else None
    if isinstance(a.place, Span) and not (a.before is None and b.before is None):
        a, b = _to_one_length(a, b), _to_one_length(b, a)
    if a.after.shape != b.after.shape or _meaning(a.place) != _meaning(b.place):
        return Mismatch(target, *places, None) if a.changes().any() or b.changes().any() else None
    if (
        isinstance(a.place, ops.Box)
        and isinstance(b.place, ops.Box)
        and a.place.surface.format != b.place.surface.format
    ):
        a, b = a.in_channel_order(), b.in_channel_order()
    if not (differing := a.after != b.after).any():
        return None
    differing &= a.changes() | b.changes()
    return Mismatch(target, *places, _by_texel(differing)) if differing.any() else None


def _to_one_length(buffer: Written, other: Written) -> Written:
    """Two shaders may write the same into ranges of different sizes."""
    missing = (0, max(len(other.after) - len(buffer.after), 0))
    if not missing[1]:
        return buffer
    before = None if buffer.before is None else np.pad(buffer.before, missing)
    return Written(buffer.place, before, np.pad(buffer.after, missing))

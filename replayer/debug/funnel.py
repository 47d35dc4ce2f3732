"""How much of a draw's work gets through each stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.debug.draws import NO_PIXEL, draw_at, draw_of, fragment_state_of, subpass_of
from replayer.debug.fragments import STOPS
from replayer.device import ranges
from replayer.device.device import Device
from replayer.device.memory import Bytes
from replayer.errors import ReplayError
from replayer.kernels.abi import Counter, Probing
from replayer.kernels.fates import Fate, PrimitiveFate
from replayer.objects.images import Surface
from replayer.objects.operations import Box, DrawRange, Work
from replayer.objects.passes import Attachment
from replayer.timeline.replay import FrameReplay

CLIPPED = range(PrimitiveFate.NO_SUCH_LAYER, PrimitiveFate.DEGENERATE)
_LOSSES_OF_PRIMITIVES = ("nan_position", "clipped", "degenerate", "culled", "rasterizer_discard")
_LOSSES_OF_FRAGMENTS = (
    "clip_distance", "scissor", "sample_mask", "discard", "depth_bounds", "stencil_test", "depth_test", "write_mask",
)  # fmt: skip

Mask = NDArray[np.bool_]
"""By layer, row and column."""


class Level(NamedTuple):
    name: str
    unit: str
    lost: int
    left: int


@dataclass(frozen=True)
class Funnel:
    """Over all instances and views. The fields between two totals are losses, which add up to the difference."""

    vertices: int
    primitives: int
    """Those that leave the last shader before rasterization."""
    nan_position: int
    clipped: int
    degenerate: int
    culled: int
    rasterizer_discard: int
    rasterized: int
    fragments: int
    """With sample shading, each sample is one."""
    clip_distance: int
    scissor: int
    sample_mask: int
    discard: int
    depth_bounds: int
    stencil_test: int
    depth_test: int
    write_mask: int
    """Those that pass, in a draw that writes no colour, depth or stencil."""
    written: int
    changed: int
    """The pixels that differ afterwards, in any attachment."""

    @property
    def levels(self) -> list[Level]:
        """In the order of the pipeline, each with what it loses and what is left after it."""
        levels = [Level("vertices", "vertices", 0, self.vertices)]
        for unit, losses in (("primitives", _LOSSES_OF_PRIMITIVES), ("fragments", _LOSSES_OF_FRAGMENTS)):
            levels.append(Level(unit, unit, 0, getattr(self, unit)))
            for name in losses:
                levels.append(Level(name, unit, getattr(self, name), levels[-1].left - getattr(self, name)))
        return [*levels, Level("written", "fragments", 0, self.written), Level("changed", "pixels", 0, self.changed)]


@dataclass(frozen=True)
class Survey:
    """A draw that has just been run with a probe."""

    funnel: Funnel
    tallies: Sequence[int]
    """By `PrimitiveFate` and `Fate`."""
    assembled: int
    """The primitives that went into the first shader."""
    fates: NDArray[np.uint32]
    """For each pixel of the first layer drawn, a bit for each `Fate` that a fragment met."""
    before: Mapping[Attachment, Bytes]
    changed: Mapping[Attachment, Mask]
    """For the attachments that did change."""


def whole(surface: Surface) -> Box:
    return Box(surface, 0, 0, *surface.extent)


def differences(one: Bytes, other: Bytes, surface: Surface) -> Mask:
    """Between two results of `DeviceMemory.blocks`."""
    texel = (
        f"V{surface.format.block_bytes}"
        if surface.format.block_bytes not in (1, 2, 4, 8)
        else f"u{surface.format.block_bytes}"
    )
    return np.asarray((one.view(texel) != other.view(texel)).any(axis=0))


def new_marks(work: Work) -> NDArray[np.uint32]:
    subpass = subpass_of(work)
    area = subpass.render_area
    extents = [each.surface.extent for each in subpass.targets()] or [(area.x + area.width, area.y + area.height)]
    width, height = map(min, zip(*extents, strict=True))
    return np.zeros((height, width, 2), np.uint32)


def _vertices(device: Device, work: Work) -> int:
    draw, subpass = draw_of(work), subpass_of(work)
    if draw.meshes or not device.is_wanted(work):
        return 0
    parts = (DrawRange._make(part) for _, part in ranges.ranges_of(device.memory, draw))
    return sum(part.vertices * part.instances for part in parts) * max(subpass.view_mask.bit_count(), 1)


def survey(device: Device, work: Work, event: int) -> Survey:
    """Executes the draw."""
    subpass, state, marks = subpass_of(work), fragment_state_of(work), new_marks(work)
    before = {each: device.memory.blocks(whole(each.surface)).copy() for each in subpass.targets()}
    vertices = _vertices(device, work)
    seen = device.observe(work, event, Probing.FRAGMENTS, (*NO_PIXEL, min(subpass.drawn_layers, default=0)), marks)
    if seen.problems and not (seen.counts.any() or any(seen.tallies)):
        raise ReplayError(f"event {event} was left out: {'; '.join(seen.problems)}")
    masks = {
        each: differences(held, device.memory.blocks(whole(each.surface)), each.surface)
        for each, held in before.items()
    }
    changed = {attachment: mask for attachment, mask in masks.items() if mask.any()}
    touched = np.zeros((max(map(len, changed.values()), default=0), *marks.shape[:2]), bool)
    for mask in changed.values():
        touched[: len(mask)] |= mask[:, : marks.shape[0], : marks.shape[1]]

    tallies, stream = seen.tallies, draw_of(work).state.rasterization_stream
    primitives = int(seen.counts[Counter.GENERATED + stream % 4])
    stopped = dict.fromkeys(_LOSSES_OF_FRAGMENTS, 0)
    for fate in Fate:
        if Fate.CULLED < fate < Fate.PASSED:
            stopped["clip_distance" if fate == Fate.CLIP_DISTANCE else STOPS[fate]] += tallies[fate]
    writes = state and (state.colors or state.depth_write or any(ops.writes for ops in state.stencil or ()))
    stopped["write_mask"] = 0 if writes else tallies[Fate.PASSED]
    funnel = Funnel(
        vertices=vertices,
        primitives=primitives,
        nan_position=tallies[PrimitiveFate.NAN_POSITION],
        clipped=sum(tallies[fate] for fate in CLIPPED),
        degenerate=tallies[PrimitiveFate.DEGENERATE],
        culled=tallies[PrimitiveFate.CULLED_FRONT] + tallies[PrimitiveFate.CULLED_BACK],
        rasterizer_discard=0 if state else primitives,
        rasterized=tallies[PrimitiveFate.RASTERIZED],
        fragments=sum(tallies[fate] for fate in Fate if fate != Fate.CULLED),
        **stopped,
        written=tallies[Fate.PASSED] - stopped["write_mask"],
        changed=int(touched.sum()),
    )
    return Survey(funnel, tallies, int(seen.counts[Counter.INPUT_PRIMITIVES]), marks[..., 0], before, changed)


def funnel_of(replay: FrameReplay, event: int) -> Funnel:
    work = draw_at(replay, event)
    with replay.detour(event) as detour:
        return survey(detour.device, work, event).funnel

"""Draws of one subpass that run as one native job: all their geometry into bins, then the tiles."""

import ctypes
from ctypes import addressof
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from replayer.device.machine import Machine
from replayer.device.memory import address_of
from replayer.device.resources import Level
from replayer.device.specialise import Targets
from replayer.errors import InvalidError, UnsupportedError
from replayer.kernels import abi
from replayer.kernels.fragment.tiles import TEXEL_SIZES, TileCopy, TileJob
from replayer.kernels.geometry.job import GeometryJob
from replayer.objects.operations import ActiveQuery
from replayer.objects.passes import Attachment, Rect, Subpass
from vkcapture.format.limits import FIXED

_ARENA_BYTES = 1 << 28
# Enough for a batch to be worth its two phases, and little enough to stay near the cache.
_ARENA_GOAL = 1 << 23
_FIRST_OFFSET = 64
_MAX_TILES = 1 << 24
_CHUNKS_WORTH_A_THREAD = 4


class Packet(NamedTuple):
    event: int
    record: abi.Draw
    queries: tuple[ActiveQuery, ...]


@dataclass
class Batch:
    subpass: Subpass
    observed: bool
    draws: list[Packet] = field(default_factory=list)
    chunk_ends: list[int] = field(default_factory=list)
    attachments: dict[Attachment, bool] = field(default_factory=dict)
    """Those that are used, and whether each is written."""
    read: set[Level] = field(default_factory=set)
    """Through descriptors."""
    written: set[Level] = field(default_factory=set)
    workgroup_bytes: int = 0
    steps_left: dict[int, int] = field(default_factory=dict)
    """What each event's meter starts with, by its address."""
    keep_alive: list[object] = field(default_factory=list)

    def __post_init__(self) -> None:
        subpass, area = self.subpass, self.subpass.render_area
        self.targets = Targets.of(subpass)
        sizes = [(*attachment.surface.extent, attachment.surface.slices) for attachment in subpass.targets()]
        wanted = (area.x + area.width, area.y + area.height, max(subpass.drawn_layers, default=0) + 1)
        right, bottom, layers = map(min, zip(wanted, *sizes, strict=True))
        x, y = min(area.x, right), min(area.y, bottom)
        self.bounds = Rect(x, y, right - x, bottom - y)
        """No pixel outside this is changed, whatever the render area claims."""
        if self.observed and sizes:
            right, bottom, _ = map(min, zip(*sizes, strict=True))
        self.extent = (right, bottom, layers)
        """What the tiles cover. A probe also reports what falls outside the render area."""

    @property
    def chunks(self) -> int:
        return self.chunk_ends[-1] if self.chunk_ends else 0


def _planes(machine: Machine, batch: Batch, job: abi.Batch) -> tuple[list[abi.Plane], int]:
    """Gives each attachment its place in a tile's memory, and returns the size of that."""
    planes, offsets, size = [], {}, 0
    for attachment, written in batch.attachments.items():
        surface, offsets[attachment] = attachment.surface, size
        texel_bytes, layout = surface.format.block_bytes, surface.layout
        if texel_bytes not in TEXEL_SIZES or surface.format.compression:
            raise UnsupportedError(f"drawing to the format {surface.format.format.name}")
        load = machine.compiler.address(TileCopy(texel_bytes, False))
        store = machine.compiler.address(TileCopy(texel_bytes, True)) if written else None
        for sample in range(surface.image.samples):
            data = machine.memory.surface_address(surface) + sample * layout.sample_pitch
            planes.append(abi.Plane(data, load, store, texel_bytes, layout.row_pitch, layout.slice_pitch, size))
            size += surface.format.words * abi.TILE_PLANE_BYTES
    subpass = batch.subpass
    *colors, job.depth_offset, job.stencil_offset = (
        offsets.get(use.attachment, 0) if use else 0 for use in (*subpass.colors, subpass.depth, subpass.stencil)
    )
    job.color_offsets = tuple(colors)
    return planes, size


def run_batch(machine: Machine, batch: Batch, threads: int) -> None:
    across, down = (-(-size // abi.TILE) for size in batch.extent[:2])
    tiles = across * down * batch.extent[2]
    if tiles > _MAX_TILES:
        raise InvalidError(f"the framebuffer is larger than {_MAX_TILES} tiles; {FIXED}")
    draws = np.array([addressof(packet.record) for packet in batch.draws], np.uint64)
    chunk_ends, workers = np.array(batch.chunk_ends, np.int32), (abi.Worker * threads)()
    job = abi.Batch(address_of(draws), address_of(chunk_ends), len(draws), extent=batch.extent, tiles=(across, down))
    planes, tile_bytes = _planes(machine, batch, job)
    plane_records = (abi.Plane * len(planes))(*planes)
    job.planes, job.plane_count, job.workers = addressof(plane_records), len(planes), addressof(workers)
    for index, worker in enumerate(workers):
        bins = machine.scratch(("bins", index), tiles * ctypes.sizeof(abi.Bin))
        bins[: tiles * ctypes.sizeof(abi.Bin)] = 0
        worker.batch, worker.bins = addressof(job), address_of(bins)
        worker.tile = address_of(machine.scratch(("tile", index), tile_bytes))
        worker.arena = address_of(machine.scratch(("arena", index), _ARENA_BYTES))
        for stage in (0, 1) if batch.workgroup_bytes else ():
            worker.workgroup_scratch[stage] = address_of(machine.scratch((stage, index), batch.workgroup_bytes))
        worker.arena_size, worker.arena_goal = _ARENA_BYTES, _ARENA_GOAL
    addresses = [addressof(worker) for worker in workers]
    while job.next_chunk < batch.chunks:
        job.worker_count = max(min(threads, (batch.chunks - job.next_chunk) // _CHUNKS_WORTH_A_THREAD), 1)
        for worker in workers:
            worker.arena_used = _FIRST_OFFSET
        machine.run(machine.compiler.address(GeometryJob()), job, addresses[: job.worker_count])
        job.next_tile = 0
        machine.run(machine.compiler.address(TileJob()), job, addresses[: max(tiles, 1)])

"""Draws of one subpass that run as one native job: all their geometry into bins, then the tiles."""

import ctypes
from collections.abc import Iterable
from ctypes import addressof
from dataclasses import InitVar, dataclass, field
from itertools import islice

from replayer.device.clears import WaitingClears
from replayer.device.draw_list import DrawList, Records
from replayer.device.machine import Machine
from replayer.device.memory import address_of
from replayer.device.packets import Template
from replayer.device.resources import Level
from replayer.device.specialise import Targets
from replayer.errors import InvalidError, UnsupportedError
from replayer.kernels import abi
from replayer.kernels.fragment.tiles import TEXEL_SIZES, TileCopy, TileJob
from replayer.kernels.geometry.job import GeometryJob
from replayer.objects.passes import Attachment, Rect, Subpass
from vkcapture.format.limits import FIXED

MAX_CHUNKS = 1 << 22
"""For one draw: about a thousand million primitives."""

_MAX_DRAWS = 4096
_ARENA_BYTES = 1 << 28
# Enough for a batch to be worth its two phases, and little enough to stay near the cache.
_ARENA_GOAL = 1 << 23
_FIRST_OFFSET = 64
_MAX_TILES = 1 << 24


@dataclass
class Batch:
    subpass: Subpass
    observed: bool
    machine: InitVar[Machine]
    draws: DrawList = field(default_factory=DrawList)
    templates: set[Template] = field(default_factory=set)
    level_sets: set[frozenset[Level]] = field(default_factory=set)
    attachments: dict[Attachment, bool] = field(default_factory=dict)
    """Those that are used, and whether each is written."""
    read: set[Level] = field(default_factory=set)
    """Through descriptors."""
    written: set[Level] = field(default_factory=set)
    workgroup_bytes: int = 0
    keep_alive: list[object] = field(default_factory=list)

    def __post_init__(self, machine: Machine) -> None:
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
        self.views = subpass.drawn_layers if subpass.view_mask else (0,)
        self.shape = machine.remember((self.targets, self.bounds), object)
        """Stands for the targets and the bounds, and is quicker to compare."""

    @property
    def is_full(self) -> bool:
        return len(self.draws.rows) >= _MAX_DRAWS or self.draws.chunks > MAX_CHUNKS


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


def _take_clears(batch: Batch, clears: WaitingClears, planes: Iterable[abi.Plane]) -> None:
    """Leaves to the tiles those of attachments that are written and that no descriptor reads, and runs the others."""
    each_plane = iter(planes)
    for attachment, written in batch.attachments.items():
        surface = attachment.surface
        private = written and (surface.image.id, surface.level) not in batch.read
        row = clears.take(surface, batch.extent) if private else None
        batch.keep_alive.append(row)
        for plane in islice(each_plane, surface.image.samples):
            plane.clear = None if row is None else address_of(row)
    clears.run()


def run_batch(machine: Machine, batch: Batch, draws: Records, threads: int, clears: WaitingClears) -> None:
    across, down = (-(-size // abi.TILE) for size in batch.extent[:2])
    tiles = across * down * batch.extent[2]
    if tiles > _MAX_TILES:
        raise InvalidError(f"the framebuffer is larger than {_MAX_TILES} tiles; {FIXED}")
    workers = (abi.Worker * threads)()
    job = abi.Batch(
        address_of(draws.pointers), address_of(draws.chunk_ends), draws.count, extent=batch.extent, tiles=(across, down)
    )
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
    geometry, drawing = (machine.compiler.address(kernel) for kernel in (GeometryJob(), TileJob()))
    _take_clears(batch, clears, plane_records)
    while job.next_chunk < draws.chunks:
        job.worker_count = min(threads, draws.chunks - job.next_chunk)
        for worker in workers:
            worker.arena_used = _FIRST_OFFSET
        machine.run(geometry, job, addresses[: job.worker_count])
        job.next_tile = 0
        machine.run(drawing, job, addresses[: max(tiles, 1)])
        for plane in plane_records:
            plane.clear = None

"""A draw's vertices, as they go into and come out of each stage before rasterization."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TypedDict, Unpack

from replayer.debug.vertex_log import rows_by_tap, tables_of
from replayer.debug.vertex_tables import VertexTable
from replayer.device.memory import DeviceMemory
from replayer.device.ranges import ranges_of
from replayer.device.specialise import Variant, geometry_for
from replayer.errors import ReplayError, UsageError
from replayer.kernels.abi import Probing
from replayer.kernels.geometry import taps
from replayer.objects.operations import Draw, DrawRange
from replayer.timeline.events import Omission
from replayer.timeline.replay import FrameReplay

DEFAULT_LIMIT = 300_000
_MAX_LIMIT = 1 << 24


class MeshPart(TypedDict, total=False):
    """What is left out may be anything."""

    instance: int | None
    """The value of InstanceIndex."""
    draw: int | None
    """Of an indirect or multiple draw: the value of DrawIndex."""
    view: int | None
    limit: int | None
    """The most primitives in one table."""


@dataclass(frozen=True)
class Mesh:
    tables: Mapping[str, VertexTable]
    """By stage, in the order of the pipeline."""
    draws: Mapping[int, range]
    """Each draw of the command that has vertices, with its instances, whichever part was asked for."""
    views: tuple[int, ...]
    omissions: tuple[Omission, ...]

    def table(self, stage: str | None = None) -> VertexTable:
        """By default the last, which is rasterized."""
        if stage is not None and stage not in self.tables:
            raise UsageError(f"the draw has no stage {stage!r}: it has {', '.join(self.tables)}")
        return self.tables[stage or list(self.tables)[-1]]


def _draws(memory: DeviceMemory, draw: Draw) -> dict[int, range]:
    if draw.meshes:
        return {index: range(1) for index, counts in ranges_of(memory, draw) if all(counts)}
    parts = ((index, DrawRange._make(part)) for index, part in ranges_of(memory, draw))
    return {
        index: range(part.first_instance, part.first_instance + part.instances)
        for index, part in parts
        if part.vertices and part.instances
    }


def _chosen(name: str, number: int | None, known: Collection[range], event: int) -> int:
    if number is None:
        return taps.ANY
    if not any(number in each for each in known):
        span = f"{min(each[0] for each in known)} to {max(each[-1] for each in known)}" if known else ""
        raise UsageError(
            f"event {event} has no {name} {number}: {f'its {name}s are within {span}' if span else 'it draws nothing'}"
        )
    return number


def _singles(numbers: Collection[int]) -> list[range]:
    return [range(number, number + 1) for number in numbers]


def mesh_of(replay: FrameReplay, event: int, **part: Unpack[MeshPart]) -> Mesh:
    if unknown := part.keys() - MeshPart.__annotations__.keys():
        raise TypeError(f"mesh() got an unexpected keyword argument {min(unknown)!r}")
    limit = DEFAULT_LIMIT if (given := part.get("limit")) is None else given
    if not 0 < limit <= _MAX_LIMIT:
        raise UsageError(f"the limit must be from 1 to {_MAX_LIMIT} primitives, not {limit}")
    if (planned := replay.plan.events[event - 1]).kind != "draw":
        raise UsageError(f"event {event} is {planned.call.name}: only a draw has a mesh")
    work = replay.work_of(event)
    draw, subpass = work.operation, work.context.subpass
    assert isinstance(draw, Draw)
    variant = Variant(draw.meshes, draw.indices.bytes_each if draw.indices else 0, False, False, Probing.VERTICES)
    links = geometry_for(draw.state, variant).taps
    views = subpass.drawn_layers if subpass and subpass.view_mask else (0,)
    with replay.detour(event) as detour:
        draws = _draws(detour.device.memory, draw)
        index = _chosen("draw", part.get("draw"), _singles(draws), event)
        instances = [each for number, each in draws.items() if index in (number, taps.ANY)]
        instance = _chosen("instance", part.get("instance"), instances, event)
        view = _chosen("view", part.get("view"), _singles(views), event)
        # One primitive more than the limit shows whether there are more.
        seen = detour.device.observe(work, event, Probing.VERTICES, taps.watched(instance, index, view, limit + 1))
    if seen.problems and not len(seen.log):
        raise ReplayError(f"event {event} of frame {replay.plan.number} was left out: {'; '.join(seen.problems)}")
    tables = tables_of(draw.state, rows_by_tap(seen, links, limit))
    omissions = tuple(Omission(replay.plan.number, event, problem) for problem in seen.problems)
    return Mesh({table.stage: table for table in tables}, draws, views, omissions)

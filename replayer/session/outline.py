"""A frame as a tree of passes, subpasses, labels and events, flattened in the order in which it is read."""

from collections.abc import Sequence
from typing import NamedTuple

from replayer.objects import operations as ops
from replayer.session.events import Event
from replayer.session.targets import name_of
from replayer.timeline.events import FramePlan


class Node(NamedTuple):
    depth: int
    event: int | None
    """None for the first subpass of a pass, which has no event of its own."""
    kind: str
    """The event's kind, or `subpass`."""
    title: str
    detail: str
    shows: int
    """The event to go to for this node: for a label the last that it holds, else its own."""
    incomplete: bool


def outline_of(plan: FramePlan, events: Sequence[Event]) -> list[Node]:
    last_held = {event.number: event.number for event in events}
    for event in reversed(events):
        if event.parent:
            last_held[event.parent] = max(last_held[event.parent], last_held[event.number])
    nodes: list[Node] = []
    depth_inside: dict[int | None, int] = {None: 0}
    with_subpasses: set[int | None] = set()
    for event in events:
        planned, work = plan.events[event.number - 1], plan.work_of(event.number)
        # Later subpasses and the end stand beside the first subpass, not in it.
        leaves_first = event.kind in ("next_subpass", "end_pass") and event.parent in with_subpasses
        depth = depth_inside[event.parent] - leaves_first
        shows = last_held[event.number] if event.kind == "label" else event.number
        detail = _detail(plan, event, work.operation) if work else ""
        nodes.append(Node(depth, event.number, event.kind, _title(event), detail, shows, bool(event.omissions)))
        depth_inside[event.number] = depth + 1
        if event.kind == "begin_pass" and planned.render_pass and planned.render_pass.render_pass:
            nodes.append(Node(depth + 1, None, "subpass", "Subpass 0", "", shows, False))
            depth_inside[event.number] += 1
            with_subpasses.add(event.number)
    return nodes


def _title(event: Event) -> str:
    if event.kind == "next_subpass" and event.subpass is not None:
        return f"Subpass {event.subpass}"
    return event.label or event.command.removeprefix("vk").removeprefix("Cmd")


def _detail(plan: FramePlan, event: Event, operation: ops.Operation) -> str:
    match operation:
        case ops.Draw(ranges=ops.Indirect()) | ops.Dispatch(groups=ops.Indirect()):
            return ""
        case ops.Draw(ranges=[groups], meshes=True):
            return "x".join(map(str, groups))
        case ops.Draw(ranges=[ops.DrawRange(vertices, instances)], indices=indices):
            return f"{vertices} {'indices' if indices else 'vertices'}" + f", {instances} instances" * (instances != 1)
        case ops.Draw(ranges=ranges):
            return f"{len(ranges)} draws"
        case ops.Dispatch(groups=groups):
            return "x".join(map(str, groups))
        case ops.Boundary(render_pass, None, beginning) if beginning:
            size = f"{beginning.render_area.width}x{beginning.render_area.height}"
            return f"{plan.names.get(render_pass.render_pass, '')} {size}".strip()
    written = () if event.subpass is not None else event.attachments
    return ", ".join(dict.fromkeys(name_of(plan, attachment.surface.image) for attachment in written))

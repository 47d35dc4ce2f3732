"""A frame as a tree of passes, subpasses, labels and events, flattened in the order in which it is read."""

from collections.abc import Collection, Sequence
from typing import NamedTuple, get_args

from replayer.errors import UsageError
from replayer.objects import operations as ops
from replayer.session.events import Event
from replayer.session.targets import name_of
from replayer.timeline.events import FramePlan, Kind

_KINDS = (*get_args(Kind), "subpass")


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
    command: str = ""
    pipeline: str = ""
    """The name that the program gave the pipeline of a draw or dispatch."""
    targets: tuple[str, ...] = ()
    """The images that a draw renders to."""


def outline_of(plan: FramePlan, events: Sequence[Event]) -> list[Node]:
    last_held = {event.number: event.number for event in events}
    for event in reversed(events):
        if event.parent:
            last_held[event.parent] = max(last_held[event.parent], last_held[event.number])
    nodes: list[Node] = []
    depth_inside: dict[int | None, int] = {None: 0}
    with_subpasses: set[int | None] = set()
    targets_of: dict[int, tuple[str, ...]] = {}
    for event in events:
        planned, work = plan.events[event.number - 1], plan.work_of(event.number)
        # Later subpasses and the end stand beside the first subpass, not in it.
        leaves_first = event.kind in ("next_subpass", "end_pass") and event.parent in with_subpasses
        depth = depth_inside[event.parent] - leaves_first
        shows = last_held[event.number] if event.kind == "label" else event.number
        detail = _detail(plan, event, work.operation) if work else ""
        pipeline = plan.names.get(planned.pipeline.id, "") if planned.pipeline else ""
        targets: tuple[str, ...] = ()
        if work and event.kind == "draw":
            # The draws of a subpass share the answer.
            if (subpass := id(work.context.subpass)) not in targets_of:
                targets_of[subpass] = _targets(event)
            targets = targets_of[subpass]
        facts = (_title(event), detail, shows, bool(event.omissions), event.command, pipeline, targets)
        nodes.append(Node(depth, event.number, event.kind, *facts))
        depth_inside[event.number] = depth + 1
        if event.kind == "begin_pass" and planned.render_pass and planned.render_pass.render_pass:
            nodes.append(Node(depth + 1, None, "subpass", "Subpass 0", "", shows, False))
            depth_inside[event.number] += 1
            with_subpasses.add(event.number)
    return nodes


def found_in(outline: Sequence[Node], text: str = "", kinds: Collection[str] = ()) -> list[Node]:
    """The nodes of those kinds that have every word of the text, in any case: in their own command, title, detail,
    pipeline or targets, or in a label that holds them."""
    if unknown := sorted(set(kinds).difference(_KINDS)):
        raise UsageError(f"there is no kind {unknown[0]!r}: the kinds are {', '.join(_KINDS)}")
    found: list[Node] = []
    # For each depth, the words that no label above it has.
    wanted = {0: text.casefold().split()}
    for node in outline:
        missing = words = wanted[node.depth]
        if words:
            own = " ".join((node.command, node.title, node.detail, node.pipeline, *node.targets)).casefold()
            missing = [word for word in words if word not in own]
        wanted[node.depth + 1] = missing if node.kind == "label" else words
        if not missing and (not kinds or node.kind in kinds):
            found.append(node)
    return found


def with_holders(outline: Sequence[Node], found: Sequence[Node]) -> list[Node]:
    """Some of an outline's nodes as a tree: with the passes, subpasses and labels that hold them."""
    kept: list[Node] = []
    left, depth = list(found), 0
    for node in reversed(outline):
        is_found = bool(left) and node == left[-1]
        if is_found:
            left.pop()
        if is_found or node.depth < depth:
            kept.append(node)
            depth = node.depth
    return kept[::-1]


def _targets(event: Event) -> tuple[str, ...]:
    drawn = (each for each in event.attachments if each.target.startswith(("color", "depth", "stencil")))
    return tuple(dict.fromkeys(each.name for each in drawn))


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
        case ops.Draw(ranges=[]):
            return "draws nothing"
        case ops.Draw(ranges=ranges):
            return f"{len(ranges)} draws"
        case ops.Dispatch(groups=groups):
            return "x".join(map(str, groups))
        case ops.Boundary(render_pass, None, beginning) if beginning:
            size = f"{beginning.render_area.width}x{beginning.render_area.height}"
            return f"{plan.names.get(render_pass.render_pass, '')} {size}".strip()
    written = () if event.subpass is not None else event.attachments
    return ", ".join(dict.fromkeys(name_of(plan, attachment.surface.image) for attachment in written))

"""State and bindings as the lines of a tree."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from tui.app.selection import Changes
from tui.app.widgets import Cell
from tui.state_text import binding_notes, binding_title, datum_text, part_text
from tui.text import value_text

if TYPE_CHECKING:
    from replayer import Binding, State
    from replayer.session.settings import Setting

ELEMENTS_AT_FIRST = 16
_LONGEST_VALUE = 400
_BINDINGS_UNFOLDED = 8
_SHOWN_AS_BINDINGS = ("resources", "samplers")


class Line(NamedTuple):
    key: str
    """The same at another event, so that the cursor and the folds can stay."""
    depth: int
    cells: Sequence[Cell]
    details: Sequence[Cell] = ()
    folded: bool = False
    resource: int | None = None
    picture: Changes | None = None
    """How the image viewer shows what it names."""
    shader: str | None = None
    more: str | None = None
    """The variable of which it stands for further elements."""


class Filter(NamedTuple):
    stage: str | None = None
    everything: bool = False
    only_changes: bool = False

    def keeps(self, setting: "Setting") -> bool:
        return (setting.notable or self.everything) and (setting.changed or not self.only_changes)


def _heading(title: str) -> Line:
    return Line(title, 0, [(title.replace("_", " ").capitalize(), "heading")])


def state_lines(state: "State", wanted: Filter) -> Iterator[Line]:
    if state.parts and wanted.stage is None and not wanted.only_changes:
        yield _heading("pipeline")._replace(details=[part_text(state.parts[0])], folded=len(state.parts) == 1)
        yield from (Line(f"part {part.id}", 1, [part_text(part)], [part_text(part)]) for part in state.parts)
    sections = {stage.name: stage.settings for stage in state.stages}
    if wanted.stage is None:
        staged = {setting.name for settings in sections.values() for setting in settings}
        for group, settings in state.groups.items():
            # The bindings say more of the descriptors that are used, but not what changed.
            listed = (each for each in settings if each.changed or wanted.everything or group not in _SHOWN_AS_BINDINGS)
            sections[group] = [*sections.get(group, ()), *(each for each in listed if each.name not in staged)]
    for title, settings in sections.items():
        kept = [each for each in settings if wanted.keeps(each)]
        if title == wanted.stage or (kept and wanted.stage is None):
            yield _heading(title)
            yield from (line for setting in kept for line in _setting_lines(state, title, setting))


def _setting_lines(state: "State", section: str, setting: "Setting") -> Iterator[Line]:
    value, key = value_text(setting.value)[:_LONGEST_VALUE], f"{section}/{setting.name}"
    was = f"was {value_text(setting.previous)[:_LONGEST_VALUE]}" * setting.changed
    details: list[Cell] = [[(setting.name, "heading"), (f"  {setting.origin}", "")]]
    details += [(f"{was} at event {state.previous_event}", "warn")] * setting.changed
    is_attachment = any(setting is each for each in state.groups.get("attachments", ()))
    line = Line(
        key,
        1,
        [
            (setting.name + "*" * setting.changed, "warn" if setting.changed else ""),
            [(value, "value"), (" dynamic" * setting.dynamic, "accent"), (f"  {was}" * setting.changed, "warn")],
        ],
        [*details, (value, "value")],
        folded=True,
        resource=setting.resource,
        shader=section if setting.name.endswith("_shader") and setting.value else None,
    )
    if setting.resource and "image" in setting.value:
        line = line._replace(picture={"target": setting.name if is_attachment else setting.resource})
    yield line
    yield from _member_lines(line, setting.value)


def _member_lines(parent: Line, value: object) -> Iterator[Line]:
    """They lead where the setting does."""
    members: Sequence[tuple[str, object]] = ()
    if isinstance(value, Mapping):
        members = list(value.items())
    elif isinstance(value, list) and any(isinstance(each, Mapping) for each in value):
        members = [(f"[{index}]", each) for index, each in enumerate(value)] if value[1:] else list(value[0].items())
    for name, member in members:
        cells: list[Cell] = [name, (value_text(member)[:_LONGEST_VALUE], "value")]
        yield (line := parent._replace(key=f"{parent.key}/{name}", depth=parent.depth + 1, cells=cells))
        yield from _member_lines(line, member)


def binding_lines(bindings: Sequence["Binding"], stage: str | None, limits: Mapping[str, int]) -> Iterator[Line]:
    """`limits` has the variables of which more elements were asked for."""
    kept = [each for each in bindings if stage is None or stage in each.stages]
    totals, seen = Counter(each.name for each in kept if each.element is not None), Counter[str]()
    if kept:
        yield _heading("bindings")
    for binding in kept:
        limit = limits.get(binding.name, ELEMENTS_AT_FIRST)
        seen[binding.name] += binding.element is not None
        if seen[binding.name] <= limit:
            yield from _binding_lines(binding, limit, folded=len(kept) > _BINDINGS_UNFOLDED)
        elif seen[binding.name] == limit + 1:
            yield _more(f"{binding.place}/{binding.path}", 1, totals[binding.name] - limit, binding.name)


def _more(key: str, depth: int, count: int, variable: str) -> Line:
    return Line(key, depth, [(f"… {count:,} more: Enter shows them", "quiet")], more=variable)


def _binding_lines(binding: "Binding", limit: int, *, folded: bool) -> Iterator[Line]:
    notes, key, surface = binding_notes(binding), f"{binding.place}/{binding.path}", binding.surface
    summary: Cell = (binding.problem, "bad") if binding.problem else (binding_title(binding), "value")
    details: list[Cell] = [[(binding.path, "heading"), f"  {binding_title(binding)}"]]
    details.append("; ".join(f"{name}: {notes[name]}" for name in ("stages", "calls") if name in notes))
    head = Line(key, 1, [binding.path, summary], details, folded or binding.data is None, binding.resource)
    if surface:
        head = head._replace(picture={"target": binding.resource, "level": surface.level, "layer": surface.first_slice})
    yield head
    if binding.data is None:
        yield from _member_lines(head, {**binding.view, **({"sampler": binding.sampler} if binding.sampler else {})})
        return
    details.append((notes.get("view", ""), "quiet"))
    for depth, datum, hidden in binding.data.rows(limit):
        if hidden:
            yield _more(f"{binding.place}/{datum.path}[{datum.length - hidden}]", depth + 1, hidden, binding.name)
        elif depth:
            text, target, is_element = datum_text(datum), datum.target, datum.name.startswith("[")
            shown = (text, "value") if text else (datum.type, "quiet")
            yield Line(
                f"{binding.place}/{datum.path}" + "*" * (datum.name == "*"),
                depth + 1,
                # An index is short, and a matrix's column needs the room.
                [[f"{datum.name} ", shown]] if is_element else [datum.name, shown],
                [(datum.path, "heading"), f"{datum.type} at byte {datum.offset}", (text, "value")],
                folded=datum.type.endswith("]") or is_element,
                resource=target.resource if target else binding.resource,
            )

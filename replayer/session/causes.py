"""What two events were given differently. Ids and handles mean nothing between captures, so none is compared."""

import difflib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any, get_args

from replayer.debug.diff.inputs import facts_of
from replayer.debug.listing import ShaderListing
from replayer.errors import ReplayError, attempt
from replayer.objects import operations as ops
from replayer.objects.state import GROUPS
from replayer.session import causes_in_memory as memory
from replayer.session.causes_in_memory import Given
from replayer.session.contrast import Cause, CauseKind, differing_parts
from replayer.session.events import Event
from vkcapture import schema
from vkcapture.format import Struct, describe

_MOST_OF_A_KIND = 24
_LINES_SHOWN = 8
_SETTINGS = {name for names in GROUPS.values() for name in names if not name.endswith("_shader")}
_ATTACHMENT_FACTS = ("format", "width", "height", "samples", "load_op")
# These are told by their meaning, or say where something lies and not what it is.
_NO_ARGUMENTS = {"sType", "clearValue", "pClearValues", "pColor", "pData", "pImageIndices", "pResults"}


def _contrasted(kind: CauseKind, a: Any, b: Any) -> Iterator[Cause]:
    return (Cause(kind, *part) for part in differing_parts("", a, b))


def _changed_lines(a: ShaderListing, b: ShaderListing) -> str:
    texts = [[line for file in each.sources for line in file.lines] for each in (a, b)]
    if not all(texts):
        return ""
    lines = islice(difflib.unified_diff(texts[0], texts[1], n=0, lineterm=""), 2, None)
    return "\n".join(islice((f"{line[0]} {line[1:].strip()}" for line in lines if line[0] != "@"), _LINES_SHOWN))


def _shaders(a: Given, b: Given) -> Iterator[Cause]:
    ours, theirs = ({each.stage: each for each in side.event.shaders} for side in (a, b))
    for stage in ours | theirs:
        one, other = ours.get(stage), theirs.get(stage)
        if one is None or other is None or one.id != other.id:
            detail = _changed_lines(one, other) if one and other else ""
            yield Cause("shader", f"{stage} shader", one and one.id, other and other.id, detail)
        if one and other:
            facts = (
                {"entry_point": each.entry_point}
                | {f"constant {c.name}": c.value for c in each.specialization if one.id == other.id or c.specialized}
                for each in (one, other)
            )
            yield from (each._replace(what=f"{stage} {each.what}") for each in _contrasted("shader", *facts))


def _state(a: Given, b: Given) -> Iterator[Cause]:
    ours, theirs = (
        {each.name: each for group in side.event.state.groups.values() for each in group if each.name in _SETTINGS}
        for side in (a, b)
    )
    names = [name for name in ours if name in theirs and (ours[name].notable or theirs[name].notable)]
    return _contrasted("state", *({name: side[name].value for name in names} for side in (ours, theirs)))


def _without_handles(value: object, described: Any) -> Any:
    if isinstance(value, Struct) and isinstance(described, Mapping):
        return {
            field.name: _without_handles(member, described[field.name])
            for field, member in zip(value.type_fields, value, strict=True)
            if field.name not in _NO_ARGUMENTS and field.type not in schema.handles
        }
    if isinstance(value, tuple | list) and isinstance(described, list):
        return list(map(_without_handles, value, described))
    return described


def _arguments(a: Given, b: Given) -> Iterator[Cause]:
    calls = [side.plan.events[side.event.number - 1].call for side in (a, b)]
    if calls[0].command != calls[1].command:
        yield Cause("event", "command", calls[0].name, calls[1].name)
    ours, theirs = (_without_handles(call.args, describe(call)) for call in calls)
    yield from _contrasted(
        "argument", *({k: v for k, v in x.items() if k in ours and k in theirs} for x in (ours, theirs))
    )


def _attachments(a: Given, b: Given) -> Iterator[Cause]:
    facts = (
        {each.target: {fact: getattr(each, fact) for fact in _ATTACHMENT_FACTS} for each in side.event.attachments}
        for side in (a, b)
    )
    return _contrasted("attachment", *facts)


def _binding_kind(type: str) -> CauseKind:
    words: Mapping[str, CauseKind] = {
        "PUSH": "push_constant", "IMAGE": "texture", "ATTACHMENT": "texture", "TEXEL": "texture", "SAMPLER": "texture",
        "STORAGE": "storage",
    }  # fmt: skip
    return next((kind for word, kind in words.items() if word in type.upper()), "uniform")


def _bindings(a: Given, b: Given) -> Iterator[Cause]:
    """Only what both sides' shaders use: the rest follows from a different shader."""
    ours, theirs = a.event.bindings(), b.event.bindings()
    others = {(each.place, name): value for each in theirs for name, value in each.flat().items()}
    values = {(each.place, name): (each.type, value) for each in ours for name, value in each.flat().items()}
    for (place, name), (type, value) in values.items():
        if (other := others.get((place, name), value)) != value:
            kind = "sampler" if ".sampler." in name else _binding_kind(type)
            yield Cause(kind, name, value, other, "" if kind == "push_constant" else place)
    yield from memory.textures(a, b, {each.place: each.path for each in ours})


def _device(a: Given, b: Given) -> Iterator[Cause]:
    one, other = a.work.operation, b.work.operation
    if isinstance(one, ops.Draw) and isinstance(other, ops.Draw):
        facts = (facts_of(each.device) | each.device.habits._asdict() | {"habits": None} for each in (one, other))
        yield from _contrasted("device", *facts)


def _switches(a: Given, b: Given) -> Iterator[Cause]:
    drawn = [side.work.operation.ranges != () for side in (a, b) if isinstance(side.work.operation, ops.Draw)]
    if len(set(drawn)) > 1:
        yield Cause("event", "draw", *("on" if each else "switched off" for each in drawn))


_FINDERS = (
    _switches, _shaders, _state, _arguments, _bindings, memory.geometry, memory.clear_values, memory.sources,
    _attachments, memory.earlier_contents, _device,
)  # fmt: skip


def _all_found(finder: Callable[[Given, Given], Iterator[Cause]], a: Given, b: Given) -> list[Cause]:
    return list(finder(a, b))


def _shortened(causes: list[Cause]) -> Iterator[Cause]:
    for kind in get_args(CauseKind):
        alike = [each for each in causes if each.kind == kind]
        yield from alike[:_MOST_OF_A_KIND]
        if more := len(alike[_MOST_OF_A_KIND:]):
            yield Cause(kind, f"and {more:,} more", None, None)


def causes_of(a: Event | None, b: Event | None) -> list[Cause]:
    if a is None or b is None:
        return [Cause("event", f"only in {'A' if a else 'B'}", a and a.command, b and b.command)]
    works = [event._step.work for event in (a, b)]
    if works[0] is None or works[1] is None:
        left_out = ("; ".join(each.what for each in event.omissions) or None for event in (a, b))
        return list(_contrasted("event", *({"left out": each} for each in left_out)))
    sides, causes = (Given(a, works[0]), Given(b, works[1])), []
    for finder in _FINDERS:
        found = attempt(partial(_all_found, finder, *sides))
        causes += (
            [Cause("event", "cannot be compared", None, None, str(found))] if isinstance(found, ReplayError) else found
        )
    return list(_shortened(causes))

"""Puts each call, and each structure in it, to the rules that name it."""

import re
from collections.abc import Hashable, Iterator, Sequence
from functools import cache, partial

from replayer.checks.checker import Checker, Setting
from replayer.checks.findings import Finding
from replayer.checks.usage import catalogue  # noqa: F401  # It fills `RULES`.
from replayer.checks.usage.rules import RULES, complaints
from replayer.checks.usage.world import Site, World
from replayer.checks.witness import Seen
from replayer.errors import MALFORMED
from replayer.timeline.events import FramePlan, Step
from vkcapture import schema
from vkcapture.format import Call, Struct
from vkcapture.format.values import schema_members

_Breach = tuple[str, str, str]
"""A VUID, where in the call, and what is wrong."""
_MAX_VERDICTS = 4096
_PER_FRAME = re.compile(r"\b(image|view|framebuffer|command buffer) (\d+|'[^']*')")


@cache
def _holds_rules(name: str) -> bool:
    """Whether a rule names this structure or command, or anything that it can hold or have chained to it."""
    pending, seen = [name], {name}
    while pending:
        if (current := pending.pop()) in RULES:
            return True
        held = {member.type for member in schema_members(current) or () if member.type in schema.structs}
        held |= {each for each in RULES if each in schema.structs and current in schema.structs[each].extends}
        pending += held - seen
        seen |= held
    return False


@cache
def _ways_down(kind: type[Struct]) -> list[tuple[int, str]]:
    """The place and name of each member that can lead to a rule."""
    members = enumerate(kind.type_fields)
    return [(place, each.name) for place, each in members if each.name == "pNext" or _holds_rules(each.type)]


def _breaches(subject: Struct, name: str, site: Site) -> Iterator[_Breach]:
    for vuid, test in RULES.get(name, ()):
        try:
            for text in complaints(test(subject, site)):
                yield vuid, site.path, text
        except MALFORMED:
            # A rule takes for granted what others demand, such as an index being in range. Those report it.
            continue
    for position, member in _ways_down(type(subject)):
        if not isinstance(value := subject[position], tuple | list):
            continue
        prefix = f"{site.path}.{member}".removeprefix(".")
        for index, part in enumerate([value] if isinstance(value, Struct) else value):
            if isinstance(part, Struct) and _holds_rules(part.type_name):
                place = "" if part is value else f"<{part.type_name}>" if member == "pNext" else f"[{index}]"
                yield from _breaches(
                    part, part.type_name, site._replace(holders=(*site.holders, subject), path=prefix + place)
                )


def _without_numbering(text: str) -> str:
    """A program has one of these for each swapchain image or frame in flight, and the same fault in each."""
    return _PER_FRAME.sub(lambda found: re.sub(r"\d+", "", found[0]), text)


class Usage(Checker):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._world = World(setting.devices)
        self._recorded: dict[int, tuple[Call, Sequence[_Breach]]] = {}
        """By their numbers, calls of command buffers that break rules. They are reported where they are executed."""
        self._unsubmitted: dict[int, int] = {}
        """Those that have not been, with the frames in which they were recorded."""
        self._verdicts: dict[Hashable, Sequence[_Breach]] = {}

    def begin_frame(self, plan: FramePlan) -> None:
        super().begin_frame(plan)
        self._world.names, self._world.resources = plan.names, plan.resources

    def call(self, call: Call) -> None:
        if _holds_rules(call.command) and (breaches := self._verdict(call)):
            if call.command.startswith("vkCmd"):
                self._recorded[call.index], self._unsubmitted[call.index] = (call, breaches), self.plan.number
            else:
                self._report(call, breaches, self.plan.number, None)
        self._world.apply(call)

    def _verdict(self, call: Call) -> Sequence[_Breach]:
        if not (device := self._world.device_of(call)):
            return ()
        judged = _breaches(call.args, call.command, Site(self._world, device, call, (), ""))
        if not (state := self._world.commands.get(call.args[0])):
            return list(judged)
        # Ids are never used twice and objects do not change, so what is recorded anew in each frame is judged once.
        key = (call.command, id(device), call.args[1:], state.situation)
        if (verdict := self._verdicts.get(key)) is None:
            if len(self._verdicts) == _MAX_VERDICTS:
                self._verdicts.clear()
            verdict = self._verdicts[key] = list(judged)
        return verdict

    def step(self, step: Step, event: bool, seen: Seen | None) -> None:
        place = self.plan.events[step.event - 1].place if event and self._recorded else None
        for call in place.calls if place else ():
            if call.index in self._recorded:
                self._unsubmitted.pop(call.index, None)
                self._report(*self._recorded[call.index], self.plan.number, step.event)

    def finish(self) -> None:
        for index, frame in self._unsubmitted.items():
            self._report(*self._recorded[index], frame, None)

    def _report(self, call: Call, breaches: Sequence[_Breach], frame: int, event: int | None) -> None:
        # What a program does after its last frame counts as that frame's.
        reader = self.setting.reader
        frame = min(frame, reader.first_frame + max(reader.frame_count - reader.complete, 0))
        for vuid, path, text in breaches if frame in self.setting.frames else ():
            message = f"{call.name}{self._subject(call)}{f', {path}' * bool(path)}: {text}"
            make = partial(Finding, vuid, "error", frame, event, message, call.index)
            self.setting.findings.add((vuid, call.command, path, _without_numbering(text)), frame, event, make)

    def _subject(self, call: Call) -> str:
        made = call.args[-1] if call.command.startswith("vkCreate") else ()
        names = [
            name for id in (made if isinstance(made, tuple | list) else [made]) if (name := self._world.names.get(id))
        ]
        return f" of '{names[0]}'" if len(names) == 1 else ""

"""The edits that a user asks for, checked against the capture and compiled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from replayer.errors import ReplayError, UsageError, attempt
from replayer.session.compiling import STAGE_SUFFIXES, spirv_from
from replayer.session.modules import ID_DIGITS, Modules, RecordedModule
from replayer.shader.module import Module
from replayer.shader.program import Shader, digest_of
from replayer.timeline.edits import SWITCHES, Change, Poisoned, Replaced, Switch, Switched

if TYPE_CHECKING:
    from replayer.session.core import Session

_Entry = tuple[str, str]
"""An execution model and an entry point's name."""


@dataclass(frozen=True)
class ReplaceShader:
    shader: str | int
    """A shader id or its start, or a shader module's or shader object's id or name. `:NAME` adds an entry point."""
    file: str | PathLike[str]
    first_frame: int | None = None
    """Earlier frames keep the recorded shader, and need not be replayed again."""
    _compiled: tuple[Replaced, ...] = field(default=(), repr=False)
    """Set for those in `Session.edits`, which therefore do not depend on the file any more."""

    @property
    def new_id(self) -> str | None:
        """The shader id of the replacement, once it is in force."""
        return digest_of(self._compiled[0].code)[:ID_DIGITS] if self._compiled else None

    def __str__(self) -> str:
        since = "" if self.first_frame is None else f"from frame {self.first_frame} on, "
        return f"{since}shader {self.shader} is {self.file}"


@dataclass(frozen=True)
class SwitchOff:
    what: Switch
    event: int
    frame: int | None = None
    """By default the last that has an output."""

    def __str__(self) -> str:
        where = "" if self.frame is None else f" of frame {self.frame}"
        return f"{self.what.replace('_', ' ')} off at event {self.event}{where}"


@dataclass(frozen=True)
class Poison:
    """Destroys all contents that Vulkan leaves undefined, as a tile-based GPU may."""

    def __str__(self) -> str:
        return "undefined contents are poisoned"


Edit = ReplaceShader | SwitchOff | Poison


def changes_of(edits: Sequence[Edit]) -> list[Change]:
    changes: list[Change] = []
    for edit in edits:
        if isinstance(edit, SwitchOff):
            changes.append(Switched(edit.what, edit.frame or 0, edit.event))
        elif isinstance(edit, Poison):
            changes.append(Poisoned())
        else:
            changes += (each._replace(first_frame=edit.first_frame or 0) for each in edit._compiled)
    return changes


def added(session: Session, modules: Modules, earlier: Sequence[Edit], edits: Sequence[Edit]) -> tuple[Edit, ...]:
    """An edit takes the place of an earlier one of the same thing."""
    in_force = list(earlier)
    for edit in edits:
        if isinstance(edit, SwitchOff):
            edit = _checked(session, edit)
        elif isinstance(edit, ReplaceShader):
            edit = edit if edit._compiled else _compiled(modules, in_force, edit)
            if edit.first_frame is not None:
                session.frame(edit.first_frame)
        elif not isinstance(edit, Poison):
            raise UsageError(f"{edit!r} is not an edit: give a ReplaceShader, a SwitchOff or a Poison")
        in_force = [*(each for each in in_force if _subject(each) != _subject(edit)), edit]
    return tuple(in_force)


def _subject(edit: Edit) -> object:
    if not isinstance(edit, ReplaceShader):
        return edit
    return {(each.digest, each.origin, each.model, each.entry_point) for each in edit._compiled}


def _checked(session: Session, edit: SwitchOff) -> SwitchOff:
    if edit.what not in SWITCHES:
        raise UsageError(f"{edit.what!r} cannot be switched off: choose among {', '.join(SWITCHES)}")
    frame = session.frame(edit.frame)
    if (event := frame.event(edit.event)).kind != "draw":
        raise UsageError(f"event {edit.event} of frame {frame.number} is {event.command}, not a draw")
    return replace(edit, frame=frame.number)


def _compiled(modules: Modules, in_force: Sequence[Edit], edit: ReplaceShader) -> ReplaceShader:
    path, wanted = Path(edit.file), str(edit.shader)
    found, entries = _find(modules, in_force, wanted)
    if not found and ":" in wanted:
        wanted, _, name = wanted.rpartition(":")
        found, offered = _find(modules, in_force, wanted)
        entries = [entry for entry in offered if entry[1] == name]
        if found and not entries:
            raise UsageError(f"shader {wanted} has no entry point {name!r}, but {_listed(offered)}")
    if not found:
        raise UsageError(
            f"there is no shader {str(edit.shader)!r}: `vkcapture shader` and `vkcapture state` show an event's shader "
            "ids (sha256); a shader module's id or name will do too"
        )
    code = spirv_from(path, lambda: _stage_for(path, wanted, entries))
    pairs = _paired(path, wanted, entries, code)
    compiled = tuple(Replaced(each.digest, each.origin, *old, 0, code, new) for each in found for old, new in pairs)
    if not modules.find(wanted):
        edit = replace(edit, shader=found[0].origin or found[0].digest[:ID_DIGITS])
    return replace(edit, _compiled=compiled)


def _find(modules: Modules, in_force: Sequence[Edit], wanted: str) -> tuple[list[RecordedModule], list[_Entry]]:
    """A replacement's own id, which is what an edited session shows, stands for the shader that it replaces."""
    if found := modules.find(wanted):
        return found, _entries_of(found[0].code, f"shader {wanted}")
    for edit in reversed(in_force):
        parts = edit._compiled if isinstance(edit, ReplaceShader) else ()
        if parts and wanted and digest_of(parts[0].code).startswith(wanted.lower()):
            found = list({RecordedModule(each.digest, each.code, each.origin): None for each in parts})
            return found, list({(each.model, each.entry_point): None for each in parts})
    return [], []


def _entries_of(code: bytes, name: str) -> list[_Entry]:
    module = attempt(lambda: Module(code))
    if isinstance(module, ReplayError):
        raise UsageError(f"cannot use {name}: {module}")
    return [entry for entry in module.entry_points if entry[0] in STAGE_SUFFIXES]


def _listed(entries: Sequence[_Entry]) -> str:
    return ", ".join(f"{name} ({model})" for model, name in entries) or "none"


def _stage_for(path: Path, wanted: str, entries: Sequence[_Entry]) -> str:
    """Of a module with several stages, the file's name picks one."""
    models = {model for model, _ in entries}
    named = {model for model, suffix in STAGE_SUFFIXES.items() if f".{suffix}" in path.suffixes}
    if len(chosen := models & named or models) != 1:
        raise UsageError(
            f"shader {wanted} has the entry points {_listed(entries)}: "
            f"choose one, as in {wanted}:NAME, or by a suffix such as .frag"
        )
    return chosen.pop()


def _paired(path: Path, wanted: str, entries: Sequence[_Entry], code: bytes) -> list[tuple[_Entry, str]]:
    """Entry points pair by name, or where each side has only one of a stage."""
    offered = _entries_of(code, str(path))
    pairs = [(entry, entry[1]) for entry in entries if entry in offered]
    for model in dict.fromkeys(model for model, _ in entries):
        old, new = ([entry for entry in side if entry[0] == model] for side in (entries, offered))
        if len(old) == len(new) == 1 and old != new:
            pairs.append((old[0], new[0][1]))
    if not pairs:
        advice = f"; choose one, as in {wanted}:NAME" * (len(entries) > 1)
        raise UsageError(
            f"{path} has the entry points {_listed(offered)}, but shader {wanted} has {_listed(entries)}{advice}"
        )
    for (model, _), name in pairs:
        try:
            _ = Shader(digest_of(code), code, model, name, (), 1).program
        except ReplayError as error:
            raise UsageError(f"cannot use {path}: {error}") from None
    return pairs

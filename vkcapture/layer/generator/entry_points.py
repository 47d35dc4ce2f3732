"""The function that stands in for each command: it records the call, runs the core's hooks, and calls the driver.

A hook is a function in `src` named after a command, and serves that command's aliases too.

| Hook | Runs |
| --- | --- |
| `before_vkX` | under the lock, before anything is written |
| `after_vkX` | under the lock, once the call is written; if it is written after it returns, only on success |
| `follow_vkX` | as `after_vkX` and after it, but only if captures start by frames or triggers (src/followed.h) |
| `around_vkX` | without the lock, in place of the call to the driver, which it is given as `next` |
"""

import re
from collections.abc import Iterator
from functools import cache

from vkcapture import schema
from vkcapture.layer import SOURCES
from vkcapture.layer.generator import keeping, overrides
from vkcapture.layer.generator.declarations import parameters, recorded_commands
from vkcapture.layer.generator.members import Members, is_output, put_value
from vkcapture.schema.model import Command, Member

_DEVICE_HANDLES = ("VkDevice", "VkQueue", "VkCommandBuffer")


@cache
def _hooks() -> frozenset[tuple[str, str]]:
    """The kind and command of each hook that the core defines."""
    text = "".join(path.read_text() for path in SOURCES.glob("*.c"))
    return frozenset(re.findall(r"^\w+ (before|after|follow|around)_(vk\w+)\(", text, re.MULTILINE))


def _owner_type(command: Command) -> str:
    return "Device" if command.params[0].type in _DEVICE_HANDLES else "Instance"


def _arguments(command: Command) -> str:
    return ", ".join(param.name for param in command.params)


class _EntryPoint:
    def __init__(self, command: Command) -> None:
        self.command = command
        self.name = command.name
        self.members = Members(command.name, command.params, "")
        self.arguments = _arguments(command)
        self.returns = command.returns != "void"

    def lines(self) -> Iterator[str]:
        command = self.command
        owner = _owner_type(command)
        yield from self._argument_encoder()
        yield f"static {command.returns} record_{self.name}(unsigned id, {parameters(command)}) {{"
        if command.params[0].type in schema.handles:
            yield f"{owner} *owner = enter_{owner.lower()}({command.params[0].name});"
            yield f"PFN_{self.name} next = (PFN_{self.name})owner->dispatch.next[id];"
        else:
            yield f"{owner} *owner = NULL; PFN_{self.name} next = NULL; enter(NULL);"
        returns_data = any(map(is_output, command.params)) or command.returns not in ("void", "VkResult")
        written_before = not (returns_data or re.match(overrides.RETURNS_NEWS, self.name))
        opening, closing = keeping.guards(command, written_before=written_before)
        yield opening
        yield "Running *running = running_begin(id);"
        yield overrides.ADJUSTMENTS.get(self.name, "")
        yield self._hook("before")
        yield from self._written_before() if written_before else self._written_after()
        if owner == "Device" and command.returns == "VkResult":
            yield "if (result == VK_ERROR_DEVICE_LOST) note_device_lost(owner, id);"
        yield closing
        yield "return result; }" if self.returns else "}"

    def _argument_encoder(self) -> Iterator[str]:
        yield f"static void put_{self.name}(bool outputs, {parameters(self.command)}) {{"
        yield self.members.prelude()
        for param in self.command.params:
            code = self.members.encoding(param).code
            if param is self.command.params[0] and self.name.startswith("vkCmd"):
                code = "put_command_buffer(commandBuffer);"
            if is_output(param):
                code = f"if (outputs) {{ context.adopting = true; {code} context.adopting = false; }} else put_nil();"
            yield code
        yield "}"

    def _hook(self, kind: str) -> str:
        return f"{kind}_{self.name}(owner, {self.arguments});" if (kind, self.name) in _hooks() else ""

    def _later_hooks(self) -> str:
        follow = self._hook("follow")
        return self._hook("after") + (follow and f"if (settings.steered) {follow}")

    def _driver_call(self) -> str:
        callee = f"around_{self.name}(owner, next, " if ("around", self.name) in _hooks() else "next("
        return f"leave(); {f'{self.command.returns} result = ' * self.returns}{callee}{self.arguments});"

    def _record(self, kind: str, result: str, outputs: str) -> str:
        begin = f"begin_{kind}(id, {len(self.command.params)});"
        record = f"if (recording) {{ {begin} {result} put_{self.name}({outputs}, {self.arguments}); end_{kind}(id); }}"
        return record + (keeping.keep(self.command, result, outputs) if kind == "call" else "")

    def _each_handle(self, function: str, param: Member) -> str:
        handles = f"{param.name}, {self.members.length(param)}" if param.pointers else f"&{param.name}, 1"
        return f"{function}({schema.handles[param.type].object_type}, {handles});"

    def _names_resources(self) -> bool:
        """Whether the objects that a command buffer's command names count as used by it, for want of a hook."""
        if not self.name.startswith("vkCmd") or re.match(overrides.ACCESSES_NOTHING, self.name) or self._hook("before"):
            return False
        return any(param.type in schema.handles or param.type in schema.structs for param in self.command.params[1:])

    def _written_before(self) -> Iterator[str]:
        if self._hook("before"):
            yield "running_renumber(running, id);"
        if re.match(overrides.READS_VERTICES, self.name) and not self._hook("before"):
            yield "vertices_use_all(commandBuffer);"
        if self._names_resources():
            yield "context.user = commands_of(commandBuffer);"
        yield self._record("call", "put_uint(0);" if self.returns else "put_nil();", "false")
        yield self._later_hooks()
        if re.match(overrides.DESTROYS, self.name):
            yield self._each_handle("objects_forget", [p for p in self.command.params if p.type in schema.handles][-1])
        yield self._driver_call()
        yield "running_end(running);"
        if self.returns:
            yield "if (result != VK_SUCCESS) correct_result(result);"

    def _written_after(self) -> Iterator[str]:
        yield self._record("entry", "put_nil();", "false")
        yield "running_end(running);"
        yield self._driver_call()
        yield "enter((Dispatch *)owner);"
        can_fail = self.command.returns == "VkResult" and not re.match(overrides.PARTLY_SUCCEEDS, self.name)
        yield f"bool outputs = {'result >= 0' if can_fail else 'true'};"
        last = self.command.params[-1]
        if re.match(overrides.CREATES, self.name) and last.type in schema.handles:
            yield f"if (outputs) {self._each_handle('objects_create', last)}"
        result = put_value(self.command.returns, "result") if self.returns else "put_nil();"
        yield self._record("call", result, "outputs")
        if hooks := self._later_hooks():
            yield f"if ({'has_happened(result)' if can_fail else 'true'}) {{ {hooks} }}"
        yield "leave();"


def hooks_header() -> str:
    lines = ["#pragma once", '#include "dispatch.h"']
    for kind, name in sorted(_hooks()):
        command = schema.commands[name]
        if command.canonical != name:
            raise ValueError(f"{kind}_{name} would never run: name it after {command.canonical}")
        returns, extra = (command.returns, f"PFN_{name} next, ") if kind == "around" else ("void", "")
        lines.append(f"{returns} {kind}_{name}({_owner_type(command)} *owner, {extra}{parameters(command)});")
    return "\n".join(lines) + "\n"


def _export(command: Command) -> str:
    call = f"record_{command.canonical}(ID_{command.name}, {_arguments(command)});"
    keyword = "" if command.returns == "void" else "return "
    return f"static {command.returns} {command.name}({parameters(command)}) {{ {keyword}{call} }}"


def _row(command: Command) -> str:
    fields = Members(command.canonical, command.params, "").definition()
    on_device = int(_owner_type(command) == "Device")
    of_instance = int(any(schema.extensions[name].instance for name in command.extensions))
    entry_point = f"(PFN_vkVoidFunction){command.name}"
    return f'{{"{command.name}", "{command.returns}", {fields}, {entry_point}, {on_device}, {of_instance}}},'


def source() -> str:
    commands = recorded_commands()
    lines = [
        '#include "generated.h"',
        *(line for command in commands if command.canonical == command.name for line in _EntryPoint(command).lines()),
        *map(_export, commands),
        *keeping.destruction_writer(),
        "const CommandRow command_rows[] = {",
        *map(_row, commands),
        "};",
    ]
    return "\n".join(lines) + "\n"

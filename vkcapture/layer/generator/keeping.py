"""Which calls the layer keeps while it waits for a capture to start (src/history.h), and which it keeps clear of.

| A call that | Is kept |
| --- | --- |
| returns handles | while any object that it was the first to return is alive, or is needed to make one that is |
| is recorded into a command buffer | until that is begun again, reset or freed |
| matches `overrides.AMENDMENTS` | with the object that it is about, in place of the last of its kind |

No other call is encoded. Descriptor sets are kept as their contents, by src/descriptors.c.
"""

import re
from collections.abc import Iterator

from vkcapture import schema
from vkcapture.layer.generator import overrides
from vkcapture.layer.generator.declarations import recorded_commands
from vkcapture.layer.generator.members import is_output
from vkcapture.schema.model import Command, Member


def _has_handles(member: Member) -> bool:
    row = schema.structs.get(member.type)
    inner = (each for each in (row.members if row else ()) if each.name != "pNext")
    return member.type in schema.handles or any(map(_has_handles, inner))


def _last_handle(command: Command) -> Member:
    return [param for param in command.params if param.type in schema.handles][-1]


def _ending(command: Command) -> str | None:
    if re.match(overrides.RECORDS_COMMANDS, command.name):
        return "keep_in_command_buffer(id);"
    if any(is_output(param) and _has_handles(param) for param in command.params):
        return "keep_origin(id);"
    topics = (row for pattern, row in overrides.AMENDMENTS.items() if re.fullmatch(pattern, command.name))
    return next((f"keep_amendment(id, {row[0]}, {' | '.join(row)});" for row in topics), None)


def keep(command: Command, result: str, outputs: str) -> str:
    """The C that keeps a call, if it leaves any state. `result` writes its result; `outputs` says if it has any."""
    if re.match(overrides.RESETS_COMMANDS, command.name):
        reset = _last_handle(command)
        return f"if (tracking) history_reset({schema.handles[reset.type].object_type}, {reset.name});"
    ending = _ending(command)
    if ending is None:
        return ""
    arguments, loop = [param.name for param in command.params], ""
    if "amendment" in ending and (count := command.params[-1].length):
        # Each element is about another object, with a life of its own.
        arguments[-2:], loop = ["1", f"{arguments[-1]} + i"], f"for (uint32_t i = 0; i < {count}; i++)"
    begin = f"begin_keeping(id, {len(arguments)});"
    if command.name.startswith("vkCmd"):
        begin = f"begin_keeping_command(id, {len(arguments)}, command_buffer_of(commandBuffer));"
        ending = "keep_command(id);"
    record = f"{begin} {result} put_{command.name}({outputs}, {', '.join(arguments)});"
    return f"if (tracking{' && outputs' * (outputs == 'outputs')}) {loop} {{ {record} {ending} }}"


def guards(command: Command, *, written_before: bool) -> tuple[str, str]:
    """The C before and after a call that must not be half done when a capture starts."""
    if command.name.startswith("vkCmd") or not (written_before or re.match(overrides.EXCLUDES_SNAPSHOTS, command.name)):
        return "", ""
    is_work = int(bool(re.match(overrides.WORKS, command.name)))
    return f"if (settings.steered) capture_enter_call({is_work});", "if (settings.steered) capture_leave_call();"


def _destruction_arguments(command: Command) -> Iterator[str]:
    ended = _last_handle(command)
    for position, param in enumerate(command.params):
        if param is ended:
            yield "put_array(1); " * bool(param.pointers) + "put_uint(id);"
        elif param.type in schema.handles:
            yield f"put_uint({'pool' if position else 'owner'});"
        else:
            yield "put_nil();" if param.pointers else "put_uint(1);"


def destruction_writer() -> Iterator[str]:
    yield "void write_destruction(VkObjectType type, uint64_t owner, uint64_t pool, uint64_t id) { switch (type) {"
    for command in recorded_commands():
        if command.canonical == command.name and re.match(overrides.DESTROYS, command.name):
            yield f"case {schema.handles[_last_handle(command).type].object_type}:"
            yield f"begin_call(ID_{command.name}, {len(command.params)});"
            yield "put_nil();" if command.returns == "void" else "put_uint(0);"
            yield from _destruction_arguments(command)
            yield f"end_call(ID_{command.name}); break;"
    yield "default: break; } }"

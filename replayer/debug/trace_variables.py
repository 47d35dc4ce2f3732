"""The variables of a traced invocation, by the names that the source gives them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from replayer.debug.execution import Execution
from replayer.debug.listing import Reading
from replayer.debug.shader_values import ShaderValue, member_name, shader_value
from replayer.debug.sources import SourceVariable
from replayer.shader.binary import Instruction

_CHAINS = ("OpAccessChain", "OpInBoundsAccessChain")
ARGUMENT_COPY = "param"
"""What glslang calls the variable through which it passes an argument."""


class Variables:
    def __init__(self, reading: Reading, execution: Execution) -> None:
        self._scope, self._info, self._disassembly = reading
        self._module, self._execution = reading.scope.module, execution

    def globals(self, step: int, *storages: str) -> list[ShaderValue]:
        """Those that have been written."""
        declared = (self._module.definitions[id] for id in self._execution.stores)
        chosen = sorted((each for each in declared if each.args[0] in storages), key=lambda each: each.number)
        values = (value for each in chosen for value in self.parts(each.id, self._execution.contents(each.id, step)))
        return list(_known(values))

    def parts(self, variable: int, bits: Sequence[int | None]) -> Iterator[ShaderValue]:
        """A block without a name stands for its members."""
        module, storage = self._module, self._module.definitions[variable].args[0]
        type, block = self._scope.type_of(variable).pointee_id, self._scope.pointee(variable)
        if block.category != "Struct" or variable in self._disassembly.names or storage not in ("Input", "Output"):
            name = self._disassembly.name(variable)
            yield shader_value(self._scope, name, type, bits, storage, module.decorations.get(variable))
            return
        for index, member in enumerate(module.declarations[type].args):
            (first, part), name = block.part(index), member_name(self._scope, type, index)
            own = bits[first : first + part.size]
            yield shader_value(self._scope, name, member, own, storage, block.member_decorations[index])

    @cached_property
    def _named_locals(self) -> dict[int, list[Instruction]]:
        """By function. A variable needs no name, unless the source names those that matter."""
        found: dict[int, list[Instruction]] = {}
        names, described = self._disassembly.names, self._info.variables or self._info.assignments
        for instruction, origin in zip(self._module.instructions, self._info.origins, strict=True):
            if instruction.type and instruction.op != "OpFunction" and names.get(instruction.id) != ARGUMENT_COPY:
                holds = instruction.op in ("OpVariable", "OpFunctionParameter")
                if instruction.id in self._info.variables or (not described and (holds or instruction.id in names)):
                    found.setdefault(origin.function, []).append(instruction)
        return found

    def locals(self, step: int) -> list[ShaderValue]:
        execution, info = self._execution, self._info
        origin, since = info.origins[execution.instructions[step].number], execution.call_starts[step]
        scopes = info.scopes_at(origin)

        def in_scope(variable: SourceVariable | None) -> bool:
            return variable is None or not scopes or variable.scope in scopes

        named = self._named_locals.get(origin.function, []) if origin.function else []
        values = [
            each for held in named if in_scope(info.variables.get(held.id)) for each in self._held(held, step, since)
        ]
        for variable, assignments in info.assignments.items():
            at, id = max((execution.last_step_of(number, step), id) for number, id in assignments)
            if at >= since and in_scope(variable):
                values += self._result(variable.name, id, at)
        return list(_known(values))

    @cached_property
    def _assignments_after(self) -> dict[int, list[tuple[str, int]]]:
        found = defaultdict(list)
        for variable, assignments in self._info.assignments.items():
            for instruction, value in assignments:
                found[instruction].append((variable.name, value))
        return found

    def assigned(self, step: int) -> Iterator[ShaderValue]:
        """In optimised code, which has no stores: the variables that get a value at the step."""
        for name, id in self._assignments_after.get(self._execution.instructions[step].number, ()):
            yield from self._result(name, id, step)

    def _result(self, name: str, id: int, step: int) -> Iterator[ShaderValue]:
        if bits := self._execution.value_of(id, step):
            yield shader_value(self._scope, name, self._module.definitions[id].type, bits, "Function")

    def _held(self, holder: Instruction, step: int, since: int) -> Iterator[ShaderValue]:
        execution, name = self._execution, self._disassembly.name(holder.id)
        made = execution.last_step_of(holder.number, step)
        if holder.op == "OpVariable":
            if holder.id in execution.stores:
                yield from self.parts(holder.id, execution.contents(holder.id, step, since))
        elif made >= since and made in execution.aliases:
            (variable, first), type = execution.aliases[made], self._scope.type(holder.type).pointee_id
            bits = execution.contents(variable, step)[first : first + self._scope.type(type).size]
            yield shader_value(self._scope, name, type, bits, "Function")
        elif made >= since:
            yield from self._result(name, holder.id, step)

    def path(self, pointer: int, step: int) -> str:
        """What a pointer points to, such as `lights[2].color`."""
        chain: list[int] = []
        while (made := self._module.definitions[pointer]).op in _CHAINS:
            chain, pointer = [*made.args[1:], *chain], made.args[0]
        type = self._scope.type_of(pointer).pointee_id
        is_block = chain and self._scope.type(type).category == "Struct" and pointer in self._module.declarations
        text = self._disassembly.names.get(pointer, "") if is_block else self._disassembly.name(pointer)
        for id in chain:
            declared, index = self._module.declarations[type], next(iter(self._execution.value_of(id, step)), None)
            if declared.op == "OpTypeStruct" and index is not None:
                text, type = f"{text}.{member_name(self._scope, type, index)}", declared.args[index]
            elif declared.op == "OpTypeVector" and index is not None and index < 4:
                text, type = f"{text}.{'xyzw'[index]}", declared.args[0]
            else:
                text, type = f"{text}[{'?' if index is None else index - (index >> 31 << 32)}]", declared.args[0]
        return text.removeprefix(".")


def _known(values: Iterable[ShaderValue]) -> Iterator[ShaderValue]:
    return (value for value in values if any(bits is not None for bits in value.bits))

"""Outputs that a shader may leave unwritten, and a copy of the shader in which they start as poison."""

import dataclasses
import struct
from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from replayer.objects.operations import Poison
from replayer.shader.binary import Instruction
from replayer.shader.interface import LOCATION, Key, cells_of
from replayer.shader.module import Module
from replayer.shader.program import Program, Shader, digest_of

_Leaves = frozenset[tuple[int, int]]
"""Each a variable and one of its scalars."""

_TYPE_INT, _TYPE_FLOAT, _TYPE_POINTER, _CONSTANT, _COMPOSITE, _VARIABLE, _DECORATE = 21, 22, 32, 43, 44, 59, 71
_OUTPUT, _LOCATION, _COMPONENT = 3, 30, 31
_HEADER_WORDS, _BOUND = 5, 3
_DEPTH = Key("FragDepth", 0)
_VISIBLE = (1.0, 0.0, 1.0, 1.0)


class Unwritten(NamedTuple):
    shader: Shader
    variables: tuple[int, ...]
    """Those that some path does not wholly write."""
    missing: tuple[tuple[int, bool], ...] = ()
    """Components of attachments that have no variable: four times the location plus the component, and whether it
    is an integer."""


def _words(opcode: int, *operands: int) -> list[int]:
    return [len(operands) + 1 << 16 | opcode, *operands]


def _packed(words: list[int]) -> bytes:
    return struct.pack(f"<{len(words)}I", *words)


def _empty_fragment_shader() -> Shader:
    instructions = [(17, 1), (14, 0, 1), (15, 4, 1, 0x6E69616D, 0), (16, 1, 7), (19, 2), (33, 3, 2), (54, 2, 1, 0, 3)]
    instructions += [(248, 4), (253,), (56,)]
    code = _packed([0x07230203, 0x10000, 0, 5, 0, *(word for each in instructions for word in _words(*each))])
    return Shader(digest_of(code), code, "Fragment", "main", (), 1)


NO_SHADER = _empty_fragment_shader()
"""It stands in where a pipeline has no fragment shader."""


def _stored(program: Program, pointer: int) -> _Leaves:
    """Nothing, unless the place is constant."""
    indices: list[int] = []
    while (origin := program.module.definitions[pointer]).op in ("OpAccessChain", "OpInBoundsAccessChain"):
        pointer, indices = origin.args[0], [*origin.args[1:], *indices]
    if pointer not in program.outputs or any(program.module.definitions[id].op != "OpConstant" for id in indices):
        return frozenset()
    first, type = 0, program.scope.pointee(pointer)
    for index in indices:
        start, type = type.part(program.scope.number(index))
        first += start
    return frozenset((pointer, leaf) for leaf in range(first, first + type.size))


def _always_stored(program: Program, function: int, known: dict[int, _Leaves]) -> _Leaves:
    """On every path that returns. Blocks come after those that dominate them, and a loop's way back adds nothing."""
    if function not in known:
        known[function] = frozenset()
        blocks = program.module.functions[function].blocks
        entering: dict[int, _Leaves] = {next(iter(blocks)): frozenset()}
        ends, pending = {}, list(entering)
        while pending:
            block = blocks[pending.pop(0)]
            stored = entering[block.label]
            for instruction in block.body:
                if instruction.op in ("OpStore", "OpCopyMemory"):
                    stored |= _stored(program, instruction.args[0])
                elif instruction.op == "OpFunctionCall":
                    stored |= _always_stored(program, instruction.args[0], known)
            if block.body[-1].op.startswith("OpReturn"):
                ends[block.label] = stored
            for label in block.successors:
                if label not in entering or not entering[label] <= stored:
                    entering[label] = entering.get(label, stored) & stored
                    pending.append(label)
        known[function] = frozenset.intersection(*ends.values()) if ends else frozenset()
    return known[function]


def _outputs(program: Program) -> Iterator[tuple[Instruction, list[Key]]]:
    """Also those that the code never mentions."""
    module = program.module
    entry = next(each for each in module.instructions if each.op == "OpEntryPoint" and each.args[1] == program.entry)
    for variable in (module.declarations[id] for id in entry.args[3:]):
        if variable.args[0] == "Output":
            type, decorations = program.scope.pointee(variable.id), module.decorations[variable.id]
            yield variable, [cell.key for cell in cells_of(program.shader.model, "Output", type, decorations)]


def _doubtful(program: Program, wanted: set[Key]) -> tuple[int, ...]:
    stored = _always_stored(program, program.entry, {})
    return tuple(
        variable.id
        for variable, keys in _outputs(program)
        if len(variable.args) == 1
        and all(leaf.bits == 32 for leaf in program.scope.pointee(variable.id).leaves)
        and any(key in wanted and (variable.id, leaf) not in stored for leaf, key in enumerate(keys))
    )


@lru_cache(maxsize=1024)
def unwritten_colors(shader: Shader | None, components: tuple[tuple[int, bool], ...]) -> Unwritten | None:
    program = (shader or NO_SHADER).program
    declared = {key for _, keys in _outputs(program) for key in keys}
    depth = {_DEPTH} if "DepthReplacing" in program.modes else set()
    variables = _doubtful(program, {Key(LOCATION, number) for number, _ in components} | depth)
    missing = tuple(each for each in components if Key(LOCATION, each[0]) not in declared)
    return Unwritten(program.shader, variables, missing) if variables or missing else None


@lru_cache(maxsize=1024)
def unwritten_varyings(shader: Shader, reader: Shader) -> Unwritten | None:
    variables = _doubtful(
        shader.program, {cell.key for cell in reader.program.input_cells if cell.key.name == LOCATION}
    )
    return Unwritten(shader, variables) if variables else None


class _Constants:
    def __init__(self, program: Program, poison: Poison, first_id: int) -> None:
        self._program, self._poison, self.ids = program, poison, count(first_id)
        self.words: list[int] = []

    def _add(self, opcode: int, type: int, *operands: int) -> int:
        self.words += _words(opcode, type, id := next(self.ids), *operands)
        return id

    def _scalar(self, type: int, is_integer: bool, component: int) -> int:
        value = (
            _VISIBLE[component % 4] if self._poison == "visible" else 65504.0 if self._poison == "high" else -65504.0
        )
        bits = 0x7FFF_FFFF * (value > 0) if is_integer else int.from_bytes(struct.pack("<f", value), "little")
        return self._add(_CONSTANT, type, bits)

    def of_type(self, type: int, component: int = 0) -> int:
        declared = self._program.module.declarations[type]
        if declared.op in ("OpTypeInt", "OpTypeFloat"):
            return self._scalar(type, declared.op == "OpTypeInt", component)
        members = declared.args
        if declared.op != "OpTypeStruct":
            members = members[:1] * (self._program.scope.number(members[1]) if "Array" in declared.op else members[1])
        return self._add(_COMPOSITE, type, *[self.of_type(member, place) for place, member in enumerate(members)])

    def add_output(self, number: int, is_integer: bool) -> None:
        type, pointer = next(self.ids), next(self.ids)
        self.words += _words(_TYPE_INT, type, 32, 0) if is_integer else _words(_TYPE_FLOAT, type, 32)
        self.words += _words(_TYPE_POINTER, pointer, _OUTPUT, type)
        variable = self._add(_VARIABLE, pointer, _OUTPUT, self._scalar(type, is_integer, number))
        self.words += _words(_DECORATE, variable, _LOCATION, number // 4)
        self.words += _words(_DECORATE, variable, _COMPONENT, number % 4)


def _with_words(module: Module, code: bytes) -> Iterator[tuple[Instruction, list[int]]]:
    words, position = _unpacked(code), _HEADER_WORDS
    for instruction in module.instructions:
        yield instruction, words[position : (position := position + (words[position] >> 16))]


def _unpacked(code: bytes) -> list[int]:
    return list(struct.unpack(f"{'<' if code[0] == 3 else '>'}{len(code) // 4}I", code))


@lru_cache(maxsize=256)
def with_initial_values(unwritten: Unwritten, poison: Poison) -> Shader:
    shader, missing = unwritten.shader, list(unwritten.missing)
    module, header = shader.program.module, _unpacked(shader.code)[:_HEADER_WORDS]
    made = _Constants(shader.program, poison, max(each.id for each in module.instructions) + 1)
    for instruction, words in _with_words(module, shader.code):
        if instruction.id in unwritten.variables:
            words = _words(_VARIABLE, *words[1:], made.of_type(module.declarations[instruction.type].args[1]))
        while instruction.op == "OpFunction" and missing:
            made.add_output(*missing.pop(0))
        made.words += words
    header[_BOUND] = next(made.ids)
    code = _packed([*header, *made.words])
    # The digest starts as before, so that users know the shader by the same id.
    return dataclasses.replace(shader, digest=shader.digest[:32] + digest_of(code)[:32], code=code)

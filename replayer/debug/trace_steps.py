"""The steps of a trace: what each did, and the ways of moving among them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple, overload

from replayer.debug.execution import Execution
from replayer.debug.listing import Reading
from replayer.debug.printf import printed_text
from replayer.debug.shader_values import Bits, ShaderValue, bits_from, number_of, shader_value
from replayer.debug.trace_variables import Variables
from replayer.shader.module import PRINTF
from replayer.shader.tracing import shown_ids
from replayer.shader.types import Type

Stride = Literal["instruction", "line", "over", "out"]

_ACCESSES = ("OpLoad", "OpStore", "OpAtomicLoad", "OpAtomicStore")
_PASS_ON = ("OpPhi", "OpFunctionParameter", "OpFunctionCall", "OpReturnValue")
_EXPONENT = 0x7F80_0000
"""These bits are set in a NaN or an infinity of 32 bits, and in the high word of one of 64."""


class Step(NamedTuple):
    number: int
    op: str
    instruction: str
    disassembly_line: int
    file: str
    line: int | None
    function: str
    depth: int
    """How many calls deep it is, with those that the compiler inlined."""
    value: ShaderValue | None
    """Its result, or what it stores, returns or branches on. A load or store gives it the variable's name."""
    message: str | None
    """What it prints."""


def _severity(type: Type, bits: Bits) -> int:
    """2 with a NaN, 1 with an infinity, else 0."""
    pairs = zip(type.leaves, bits, strict=False)
    floats = [number_of(leaf, each) for leaf, each in pairs if leaf.category == "Float" and each is not None]
    return 2 if any(map(math.isnan, floats)) else int(any(map(math.isinf, floats)))


class Steps(Sequence[Step]):
    """Each is made when it is asked for."""

    def __init__(self, reading: Reading, execution: Execution, variables: Variables) -> None:
        self._reading, self._execution, self._variables = reading, execution, variables
        self._scope, self._info = reading.scope, reading.info
        origins = self._info.origins
        self.has_lines = any(origins[number].line for number in execution.steps_of)
        inlined = {number: self._info.inlined_depth(origins[number]) for number in execution.steps_of}
        self._depths = [
            depth + inlined[each.number] for depth, each in zip(execution.depths, execution.instructions, strict=True)
        ]

    def __len__(self) -> int:
        return len(self._depths)

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> list[Step]: ...
    def __getitem__(self, index: int | slice) -> Step | list[Step]:
        chosen = range(len(self))[index]
        return self._step(chosen) if isinstance(chosen, int) else [self._step(each) for each in chosen]

    def _step(self, step: int) -> Step:
        instruction, disassembly = self._execution.instructions[step], self._reading.disassembly
        origin, prints = self._info.origins[instruction.number], instruction.op == PRINTF
        return Step(
            number=step,
            op=instruction.op,
            instruction=disassembly.text(instruction),
            disassembly_line=disassembly.listing[1][instruction.number],
            file=origin.file,
            line=origin.line or None,
            function=self._info.function_name(origin),
            depth=self._depths[step],
            value=None if prints else self._value(step),
            message=printed_text(self._reading, instruction, self._execution.words_at(step)) if prints else None,
        )

    def _shown(self, step: int) -> tuple[int, Bits]:
        instruction, words = self._execution.instructions[step], self._execution.words_at(step)
        if not words or instruction.op == PRINTF:
            return 0, ()
        (id,) = shown_ids(instruction)
        return id, tuple(bits_from(self._scope.type_of(id).leaves, words))

    def _value(self, step: int) -> ShaderValue | None:
        instruction, (id, bits) = self._execution.instructions[step], self._shown(step)
        if not bits:
            return None
        accesses = instruction.op in _ACCESSES
        name = self._variables.path(instruction.args[0], step) if accesses else self._reading.disassembly.name(id)
        return shader_value(self._scope, name, self._scope.module.definitions[id].type, bits)

    def operands(self, step: int) -> list[ShaderValue]:
        """The values that a step was given, other than constants."""
        definitions, execution = self._scope.module.definitions, self._execution
        used = [id for id in dict.fromkeys(execution.instructions[step].uses) if id in definitions]
        found = []
        for id in used:
            made = execution.last_step_of(definitions[id].number, step - 1)
            if made >= 0 and (value := self._value(made)):
                found.append(value)
        return found

    @cached_property
    def nans(self) -> list[int]:
        """The steps that make a NaN or an infinity that none of their operands had, or bring one in from outside."""
        execution = self._execution
        suspects = (
            step
            for step, (start, end) in enumerate(execution.spans)
            if any(word & _EXPONENT == _EXPONENT for word in execution.words[start:end])
        )
        return [step for step in suspects if self._makes_nan(step)]

    def _makes_nan(self, step: int) -> bool:
        scope, instruction, (id, bits) = self._scope, self._execution.instructions[step], self._shown(step)
        severity = _severity(scope.type_of(id), bits) if bits else 0
        if not severity or instruction.op in _PASS_ON:
            return False
        if instruction.op == "OpLoad" and scope.type_of(instruction.args[0]).storage in (
            "Function",
            "Private",
            "Output",
        ):
            return False
        given = (
            (each, self._execution.value_of(each, step - 1))
            for each in instruction.uses
            if each not in scope.module.declarations
        )
        return all(_severity(scope.type_of(each), own) < severity for each, own in given if own)

    @cached_property
    def line_ends(self) -> Sequence[int]:
        """The last step of each visit to a line; without lines, every step."""
        if not self.has_lines:
            return range(len(self))
        origins = (self._info.origins[each.number] for each in self._execution.instructions)
        places = {step: (*origin[:2], self._depths[step]) for step, origin in enumerate(origins) if origin.line}
        return [max(visit) for _, visit in groupby(places, places.get)]

    def _onward(self, stops: Sequence[int], step: int, backwards: bool) -> Iterable[int]:
        places = (
            reversed(range(bisect_left(stops, step))) if backwards else range(bisect_right(stops, step), len(stops))
        )
        return (stops[place] for place in places)

    def move(self, step: int, stride: Stride = "line", *, backwards: bool = False, by_line: bool = True) -> int:
        """The next step to stop at, else the last or the first.

        A line is left when its last instruction is done. `over` does not stop inside calls, and `out` stops in the
        caller; without `by_line` those two count instructions.
        """
        depths, lines = self._depths, by_line and stride != "instruction"
        deepest = {"over": depths[step], "out": depths[step] - 1}.get(stride, math.inf)

        def stops(at: int) -> bool:
            calls = stride == "over" and at + 1 < len(self) and depths[at + 1] > depths[at] == deepest
            return depths[at] <= deepest and not calls

        found = filter(stops, self._onward(self.line_ends if lines else range(len(self)), step, backwards))
        return next(found, 0 if backwards else len(self) - 1)

    def reach(self, step: int, line: int, file: str | None = None) -> int | None:
        """The next visit to a line of a file, or else of the disassembly. After the last visit comes the first."""
        instructions, origins, places = (
            self._execution.instructions,
            self._info.origins,
            self._reading.disassembly.listing[1],
        )
        if file is None:
            visits = [at for at, each in enumerate(instructions) if places[each.number] == line]
        else:
            visits = [at for at in self.line_ends if origins[instructions[at].number][:2] == (file, line)]
        return next((at for at in visits if at > step), visits[0] if visits else None)

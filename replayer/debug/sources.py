"""A module's debug information: its source files, where each instruction comes from, and what variables are called.

OpSource, OpLine and OpName, and NonSemantic.Shader.DebugInfo.100, are brought to one form.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from replayer.errors import MALFORMED
from replayer.shader.binary import Instruction
from replayer.shader.module import Module

DEBUG_INFO = "NonSemantic.Shader.DebugInfo.100."
_GLOBAL_VARIABLE, _FUNCTION, _LEXICAL_BLOCK, _DISCRIMINATOR, _SCOPE, _NO_SCOPE, _INLINED_AT = (
    f"{DEBUG_INFO}{number}" for number in (18, 20, 21, 22, 23, 24, 25)
)
_DECLARE, _VALUE, _SOURCE, _SOURCE_CONTINUED, _LINE, _NO_LINE = (
    f"{DEBUG_INFO}{number}" for number in (28, 29, 35, 102, 103, 104)
)
_PARENT_OPERAND = {_LEXICAL_BLOCK: 3, _DISCRIMINATOR: 2}
_NOT_STEPS = {"OpLabel", "OpVariable", "OpLoopMerge", "OpSelectionMerge", "OpFunction"}
_MAX_NESTING = 256
# For SPIR-V 1.0, glslang puts its own settings in front of the source.
_PREAMBLE = re.compile(r"\A(// OpModuleProcessed .*\n)+#line 1\n")
_LINE_DIRECTIVE = re.compile(r'\s*#\s*line\s+(\d{1,9})(?:\s+"([^"]*)")?')


class SourceFile(NamedTuple):
    name: str
    """As the compiler gave it. It is not a path on this machine."""
    text: str

    @property
    def lines(self) -> list[str]:
        return [line.removesuffix("\r") for line in self.text.removesuffix("\n").split("\n")]


class Origin(NamedTuple):
    file: str = ""
    line: int = 0
    function: int = 0
    scope: int = 0
    inlined_at: int = 0


class Assignment(NamedTuple):
    """In optimised code: after this instruction, a variable of the source has the value of that id."""

    instruction: int
    value: int


class SourceVariable(NamedTuple):
    name: str
    scope: int


class DebugInfo:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._by_id = {instruction.id: instruction for instruction in module.instructions}
        self._texts: dict[str, str] = {}
        self._continued = ""
        self._here = Origin()
        self._last_step: int | None = None
        self._waiting: list[tuple[SourceVariable, int]] = []
        self.language = ""
        self.origins: list[Origin] = []
        """By instruction number."""
        self.variables: dict[int, SourceVariable] = {}
        """By the id that holds each."""
        self.assignments: dict[SourceVariable, list[Assignment]] = defaultdict(list)
        readers: dict[str, Callable[[Instruction], None]] = {
            "OpSource": self._source, "OpSourceContinued": self._continue, "OpLine": self._line, _LINE: self._line,
            _SOURCE: self._debug_source, _SOURCE_CONTINUED: self._continue, _SCOPE: self._scope, _NO_SCOPE: self._scope,
            _DECLARE: self._declare, _VALUE: self._assign, _GLOBAL_VARIABLE: self._global,
        }  # fmt: skip
        for instruction in module.instructions:
            # Debug information has no effect on a result, so a fault in it must not hide the shader.
            with suppress(*MALFORMED):
                readers.get(instruction.op, self._code)(instruction)
            self.origins.append(self._here)
        self.files = tuple(SourceFile(name, _PREAMBLE.sub("", text)) for name, text in self._texts.items() if text)
        moved = dict(pair for file in self.files for pair in _renumbered_lines(file))
        for number, origin in enumerate(self.origins if moved else ()):
            file, line = moved.get(origin[:2], origin[:2])
            self.origins[number] = origin._replace(file=file, line=line)

    def _string(self, id: int) -> str:
        return str(self._by_id[id].args[0])

    def _number(self, id: int) -> int:
        return int(self._by_id[id].args[0])

    def _add_text(self, name: str, text: str) -> None:
        self._continued = name
        if text or name not in self._texts:
            self._texts[name] = text

    def _source(self, instruction: Instruction) -> None:
        language, _, *rest = instruction.args
        self.language = language
        if rest:
            self._add_text(self._string(rest[0]), "".join(rest[1:]))

    def _debug_source(self, instruction: Instruction) -> None:
        name, *text = map(self._string, instruction.args)
        self._add_text(name, "".join(text))

    def _continue(self, instruction: Instruction) -> None:
        (more,) = instruction.args
        self._texts[self._continued] += more if isinstance(more, str) else self._string(more)

    def _line(self, instruction: Instruction) -> None:
        file, line = instruction.args[:2]
        if instruction.op == _LINE:
            file, line = self._by_id[file].args[0], self._number(line)
        self._here = self._here._replace(file=self._string(file), line=line)

    def _scope(self, instruction: Instruction) -> None:
        scope, inlined_at = (*instruction.args, 0, 0)[:2]
        self._here = self._here._replace(scope=scope, inlined_at=inlined_at)

    def _local(self, id: int) -> SourceVariable:
        args = self._by_id[id].args
        return SourceVariable(self._string(args[0]), args[5])

    def _declare(self, instruction: Instruction) -> None:
        self.variables[instruction.args[1]] = self._local(instruction.args[0])

    def _global(self, instruction: Instruction) -> None:
        self.variables[instruction.args[7]] = SourceVariable(self._string(instruction.args[0]), 0)

    def _assign(self, instruction: Instruction) -> None:
        local, value, _, *indices = instruction.args
        name, scope = self._local(local)
        variable = SourceVariable(name + "".join(f"[{self._number(index)}]" for index in indices), scope)
        if self._by_id[value].op == "OpVariable":
            self.variables[value] = variable
        elif self._last_step is None:
            self._waiting.append((variable, value))
        else:
            self.assignments[variable].append(Assignment(self._last_step, value))

    def _code(self, instruction: Instruction) -> None:
        """A line holds until the next, across blocks too: glslang does not repeat it."""
        op = instruction.op
        if op == "OpFunction":
            self._here = self._here._replace(function=instruction.id)
        elif op == "OpFunctionEnd":
            self._here = Origin()
        elif op in ("OpNoLine", _NO_LINE):
            self._here = self._here._replace(file="", line=0)
        elif op == "OpLabel":
            self._last_step = None
        elif op not in _NOT_STEPS and not op.startswith(DEBUG_INFO):
            self._last_step, waiting, self._waiting = instruction.number, self._waiting, []
            for variable, value in waiting:
                self.assignments[variable].append(Assignment(instruction.number, value))

    def _chain(self, id: int, operands: dict[str, int]) -> list[Instruction]:
        chain: list[Instruction] = []
        while id and id in self._by_id and len(chain) < _MAX_NESTING:
            chain.append(link := self._by_id[id])
            id = next(iter(link.args[operands[link.op] :]), 0) if link.op in operands else 0
        return chain

    def scopes_at(self, origin: Origin) -> list[int]:
        """From the innermost to the function's own."""
        return [link.id for link in self._chain(origin.scope, _PARENT_OPERAND)]

    def inlined_depth(self, origin: Origin) -> int:
        return len(self._chain(origin.inlined_at, {_INLINED_AT: 2}))

    def function_name(self, origin: Origin) -> str:
        with suppress(*MALFORMED):
            if (outermost := self._chain(origin.scope, _PARENT_OPERAND)[-1]).op == _FUNCTION:
                return self._string(outermost.args[0])
        # glslang adds the types of the parameters.
        return self._module.names.get(origin.function, "").partition("(")[0] or f"%{origin.function}"


def _renumbered_lines(file: SourceFile) -> Iterator[tuple[tuple[str, int], tuple[str, int]]]:
    """After `#line`, instructions name a line that is not its place in the text."""
    name, shift = file.name, 0
    for number, line in enumerate(file.lines, 1):
        if directive := _LINE_DIRECTIVE.match(line):
            name, shift = directive[2] or name, int(directive[1]) - number - 1
        elif shift or name != file.name:
            yield (name, number + shift), (file.name, number)

"""From SPIR-V's words to instructions, by the official grammar."""

import json
import struct
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from replayer.errors import InvalidError

_MAGIC = 0x07230203
_HEADER_WORDS = 5


class Id(int):
    """An operand that refers to a result, as opposed to a literal number."""


class Text(str):
    """A literal string, as opposed to an enumerant's name."""


class Instruction(NamedTuple):
    op: str
    type: int
    id: int
    args: tuple[Any, ...]
    """Ids and literals as numbers; an enumerant as its name, then its parameters; a mask as a dict by name."""
    uses: tuple[int, ...] = ()
    """The ids among the arguments."""
    number: int = 0
    """Its place among the module's instructions."""


@cache
def _grammar() -> Any:
    return json.loads((Path(__file__).parent / "generated" / "grammar.json").read_bytes())


def glsl_name(number: int) -> str:
    return str(_grammar()["glsl"].get(str(number), number))


class _Operands:
    def __init__(self, words: tuple[int, ...], wide_ids: set[int]) -> None:
        self._words = words
        self._position = 0
        self._wide_ids = wide_ids
        self.type = self.id = 0
        self.uses: list[int] = []

    def _word(self) -> int:
        self._position += 1
        return self._words[self._position - 1]

    def _number(self, words: int) -> int:
        return sum(self._word() << 32 * index for index in range(words))

    def read_all(self, operands: list[list[str]]) -> list[Any]:
        values: list[Any] = []
        for kind, quantifier in operands:
            if not quantifier:
                values += self._read(kind)
            while quantifier and self._position < len(self._words):
                values += self._read(kind)
                if quantifier == "?":
                    break
        return values

    def _read(self, kind: str) -> list[Any]:
        match kind:
            case "IdResultType":
                self.type = self._word()
                return []
            case "IdResult":
                self.id = self._word()
                return []
            case "IdRef" | "IdScope" | "IdMemorySemantics":
                self.uses.append(Id(self._word()))
                return self.uses[-1:]
            case "LiteralString":
                rest = self._words[self._position :]
                text = struct.pack(f"<{len(rest)}I", *rest).partition(b"\0")[0]
                self._position += len(text) // 4 + 1
                return [Text(text.decode(errors="replace"))]
            case "LiteralContextDependentNumber":
                return [self._number(min(len(self._words) - self._position, 2))]
            case "LiteralSpecConstantOpInteger":
                name, operands = _grammar()["opcodes"][str(self._word())]
                return [name, *self.read_all(operands[2:])]
            case "PairLiteralIntegerIdRef":
                return [(self._number(2 if self.uses[0] in self._wide_ids else 1), Id(self._word()))]
            case "PairIdRefIdRef":
                return [(Id(self._word()), Id(self._word()))]
            case "PairIdRefLiteralInteger":
                return [(Id(self._word()), self._word())]
        enum = _grammar()["enums"].get(kind)
        return self._enumerant(enum) if enum else [self._word()]

    def _enumerant(self, enum: Any) -> list[Any]:
        def entry(number: int) -> tuple[str, list[Any]]:
            name, parameters = enum["values"].get(str(number), (str(number), ()))
            return name, [value for kind in parameters for value in self._read(kind)]

        word = self._word()
        if enum["flags"]:
            return [dict(entry(1 << bit) for bit in range(word.bit_length()) if word >> bit & 1)]
        name, parameters = entry(word)
        return [name, *parameters]


def instructions(code: bytes) -> Iterator[Instruction]:
    order = next((order for order in "<>" if code[:4] == struct.pack(f"{order}I", _MAGIC)), None)
    if order is None or len(code) % 4:
        raise InvalidError("a shader module is not SPIR-V")
    words = struct.unpack(f"{order}{len(code) // 4}I", code)
    opcodes = _grammar()["opcodes"]
    wide_ids: set[int] = set()  # 64-bit integer types and their values: a switch on one has two-word cases
    position, number = _HEADER_WORDS, 0
    while position < len(words):
        count, opcode = divmod(words[position], 1 << 16)
        if count == 0 or position + count > len(words):
            raise InvalidError(f"a shader module is cut or damaged at word {position}")
        name, kinds = opcodes.get(str(opcode)) or (f"Op{opcode}", [])
        operands = _Operands(words[position + 1 : position + count], wide_ids)
        try:
            args = tuple(operands.read_all(kinds))
        except (LookupError, RecursionError):
            raise InvalidError(f"a shader module has a malformed {name} at word {position}") from None
        if operands.type in wide_ids or (name == "OpTypeInt" and args[0] == 64):
            wide_ids.add(operands.id)
        yield Instruction(name, operands.type, operands.id, args, tuple(operands.uses), number)
        position, number = position + count, number + 1

"""SPIR-V as text for reading: ids by name, and types and constants written out where they are used."""

import json
import re
from collections import Counter
from functools import cached_property

from replayer.debug.shader_values import constant_bits, member_name, shader_value, type_name
from replayer.debug.sources import DEBUG_INFO, DebugInfo
from replayer.errors import MALFORMED, ReplayError
from replayer.shader.binary import Id, Instruction, Text
from replayer.shader.module import GLSL, PRINTF
from replayer.shader.scope import Scope

_LEFT_OUT = {
    "OpName", "OpMemberName", "OpString", "OpSource", "OpSourceContinued", "OpSourceExtension", "OpLine", "OpNoLine",
    "OpModuleProcessed", "OpExtInstImport", "OpDecorate", "OpMemberDecorate", "OpNop",
}  # fmt: skip
_MAX_INLINE_SCALARS = 16


class Disassembly:
    def __init__(self, scope: Scope, info: DebugInfo) -> None:
        self._scope, self._module, self._info = scope, scope.module, info
        self._inline: dict[int, str | None] = {}
        given = {id: name.partition("(")[0] for id, name in self._module.names.items()}
        given |= {id: variable.name for id, variable in info.variables.items()}
        built_ins = {id: each["BuiltIn"][0] for id, each in self._module.decorations.items() if "BuiltIn" in each}
        self.names: dict[int, str] = built_ins | {id: name for id, name in given.items() if name and id}
        """What the source calls an id. Several may have one name."""
        words = {id: re.sub(r"[^\w.]", "_", name) for id, name in self.names.items()}
        uses = Counter(words.values())
        self._unique = {
            id: word if uses[word] == 1 and not word.isdigit() else f"{word}_{id}" for id, word in words.items()
        }

    def name(self, id: int) -> str:
        return self.names.get(id) or f"%{id}"

    def _inlined(self, id: int) -> str | None:
        """What stands in place of a string, a type or a short constant."""
        if id not in self._inline:
            declared, text = self._module.declarations.get(id), None
            if declared and declared.op == "OpString":
                text = json.dumps(declared.args[0], ensure_ascii=False)
            elif declared and declared.op.startswith("OpType"):
                text = type_name(self._scope, id).replace("\n", "_")
            elif declared and declared.op.startswith("OpConstant"):
                text = self._constant(declared)
            self._inline[id] = text
        return self._inline[id]

    def _constant(self, declared: Instruction) -> str | None:
        """With the pipeline's specialization."""
        try:
            if self._scope.type(declared.type).size > _MAX_INLINE_SCALARS:
                return None
            text = shader_value(self._scope, "", declared.type, constant_bits(self._scope, declared.id)).text
        except (ReplayError, *MALFORMED):
            return None
        return text.replace("\n", "_")

    def _operand(self, operand: object) -> str:
        match operand:
            case Id():
                return self._inlined(operand) or f"%{self._unique.get(operand, operand)}"
            case Text():
                return json.dumps(operand, ensure_ascii=False)
            case dict():
                return " ".join(self._operands((name, *more)) for name, more in operand.items())
            case tuple():
                return f"[{self._operands(operand)}]"
        return str(operand)

    def _operands(self, operands: tuple[object, ...]) -> str:
        return " ".join(filter(None, map(self._operand, operands)))

    def _decorated(self, text: str, decorations: dict[str, tuple[object, ...]] | None) -> str:
        listed = ", ".join(self._operands((name, *args)) for name, args in (decorations or {}).items())
        return f"{text}  ; {listed}" if listed else text

    def text(self, instruction: Instruction) -> str:
        op = "DebugPrintf" if instruction.op == PRINTF else instruction.op.removeprefix(f"{GLSL}.").replace("\n", "_")
        name = f"%{self._unique.get(instruction.id, instruction.id)}"
        if op == "OpLabel":
            return f"{name}:"
        type = self._operand(Id(instruction.type)) if instruction.type else ""
        result = [name, "="] if instruction.id and (type != "void" or op == "OpFunction") else []
        operands = self._operands(instruction.args[:1] if op == "OpFunction" else instruction.args)
        if op == "OpSpecConstant":
            operands = self._constant(instruction) or operands
        text = " ".join(filter(None, [*result, op, type * bool(result), operands]))
        return self._decorated(text, self._module.decorations.get(instruction.id))

    def _structure(self, declared: Instruction) -> list[str]:
        id, module = declared.id, self._module
        members = [
            self._decorated(
                f"  {self._operand(type)} {member_name(self._scope, id, index)}".replace("\n", "_"),
                module.member_decorations.get((id, index)),
            )
            for index, type in enumerate(declared.args)
        ]
        return [self._decorated(f"OpTypeStruct {self._operand(Id(id))}", module.decorations.get(id)), *members]

    def _lines_of(self, instruction: Instruction) -> list[str]:
        op = instruction.op
        if op == "OpTypeStruct":
            return self._structure(instruction)
        if op in _LEFT_OUT or op.startswith(DEBUG_INFO) or self._inlined(instruction.id):
            return []
        if op == "OpFunction":
            return ["", self.text(instruction)]
        in_block = self._info.origins[instruction.number].function and op != "OpLabel"
        return ["  " * bool(in_block) + self.text(instruction)]

    @cached_property
    def listing(self) -> tuple[str, dict[int, int]]:
        """The text, and by instruction number the line of each, from 1."""
        lines: list[str] = []
        places: dict[int, int] = {}
        sources, shown = {file.name: file.lines for file in self._info.files}, ("", 0)
        for instruction, origin in zip(self._module.instructions, self._info.origins, strict=True):
            own = self._lines_of(instruction)
            if own and own[0].startswith(" ") and origin.line and origin[:2] != shown:
                shown = origin.file, origin.line
                source = "".join(sources.get(origin.file, [])[origin.line - 1 : origin.line]).strip()
                lines.append(f"  ; line {origin.line}: {source}".removesuffix(": "))
            lines += own
            places[instruction.number] = len(lines)
        return "\n".join(lines) + "\n", places

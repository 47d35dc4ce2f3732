"""A SPIR-V module, sorted into declarations and functions."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from replayer.shader.binary import Instruction, glsl_name, instructions

Decorations = Mapping[str, tuple[Any, ...]]
GLSL = "GLSL.std.450"
PRINTF = "NonSemantic.DebugPrintf.1"

_WITHOUT_EFFECT = {"OpLine", "OpNoLine", "OpNop"}


@dataclass
class Block:
    label: int
    phis: list[Instruction] = field(default_factory=list)
    merge: Instruction | None = None
    body: list[Instruction] = field(default_factory=list)
    """Ends with the terminator."""

    @property
    def successors(self) -> list[int]:
        last = self.body[-1]
        if last.op == "OpSwitch":
            return [last.args[1], *(label for _, label in last.args[2:])]
        return list({"OpBranch": last.args, "OpBranchConditional": last.args[1:3]}.get(last.op, ()))


@dataclass
class Function:
    parameters: list[Instruction] = field(default_factory=list)
    blocks: dict[int, Block] = field(default_factory=dict)

    @cached_property
    def used_in(self) -> Mapping[int, frozenset[int]]:
        """For each id that outlives the block that defines it, the blocks that use it."""
        users: dict[int, set[int]] = defaultdict(set)
        home: dict[int, int] = {}
        for block in self.blocks.values():
            for phi in block.phis:
                home[phi.id] = 0  # Its value is set on the edges that lead to the block.
                for value, predecessor in phi.args:
                    users[value].add(predecessor)
            for instruction in block.body:
                home[instruction.id] = block.label
                for used in instruction.uses:
                    users[used].add(block.label)
        return {id: frozenset(users[id]) for id, label in home.items() if users[id] - {label} or not label}


class Module:
    def __init__(self, code: bytes) -> None:
        self.instructions: list[Instruction] = []
        """All of them, by number."""
        self.capabilities: set[str] = set()
        self.entry_points: dict[tuple[str, str], int] = {}
        self.modes: dict[int, dict[str, tuple[int, ...]]] = defaultdict(dict)
        self.names: dict[int, str] = {}
        self.member_names: dict[tuple[int, int], str] = {}
        self.decorations: dict[int, dict[str, tuple[Any, ...]]] = defaultdict(dict)
        self.member_decorations: dict[tuple[int, int], dict[str, tuple[Any, ...]]] = defaultdict(dict)
        self.declarations: dict[int, Instruction] = {}
        """Types, constants and global variables."""
        self.definitions: dict[int, Instruction] = {}
        """Those, and every result inside a function."""
        self.functions: dict[int, Function] = {}
        function: Function | None = None
        for instruction in instructions(code):
            if instruction.op.startswith("OpExtInst") and instruction.type:
                instruction = self._resolve_extended(instruction)
            self.instructions.append(instruction)
            if instruction.op in _WITHOUT_EFFECT or (instruction.op.startswith("NonSem") and instruction.op != PRINTF):
                continue
            self.definitions[instruction.id] = instruction
            if instruction.op == "OpFunction":
                function = self.functions[instruction.id] = Function()
            elif instruction.op == "OpFunctionEnd":
                function = None
            elif function is None:
                self._declare(instruction)
            else:
                _append(function, instruction)

    def _resolve_extended(self, instruction: Instruction) -> Instruction:
        """An extended instruction takes its own name, such as `GLSL.std.450.Sqrt`."""
        library, number, *args = instruction.args
        name = self.declarations[library].args[0]
        op = f"{name}.{glsl_name(number) if name == GLSL else number}"
        return instruction._replace(op=op, args=tuple(args), uses=tuple(args))

    def _declare(self, instruction: Instruction) -> None:
        args = instruction.args
        match instruction.op:
            case "OpCapability":
                self.capabilities.add(args[0])
            case "OpEntryPoint":
                self.entry_points[args[0], args[2]] = args[1]
            case "OpExecutionMode" | "OpExecutionModeId":
                self.modes[args[0]][args[1]] = args[2:]
            case "OpName":
                self.names[args[0]] = args[1]
            case "OpMemberName":
                self.member_names[args[0], args[1]] = args[2]
            case "OpDecorate" | "OpDecorateId":
                self.decorations[args[0]][args[1]] = args[2:]
            case "OpMemberDecorate":
                self.member_decorations[args[0], args[1]][args[2]] = args[3:]
            case "OpGroupDecorate":
                for target in args[1:]:
                    self.decorations[target].update(self.decorations[args[0]])
            case "OpGroupMemberDecorate":
                for member in args[1:]:
                    self.member_decorations[member].update(self.decorations[args[0]])
            case _ if instruction.id:
                self.declarations[instruction.id] = instruction


def _append(function: Function, instruction: Instruction) -> None:
    if instruction.op == "OpFunctionParameter":
        function.parameters.append(instruction)
    elif instruction.op == "OpLabel":
        function.blocks[instruction.id] = Block(instruction.id)
    else:
        block = function.blocks[next(reversed(function.blocks), 0)]
        if instruction.op in ("OpLoopMerge", "OpSelectionMerge"):
            block.merge = instruction
        else:
            (block.phis if instruction.op == "OpPhi" else block.body).append(instruction)

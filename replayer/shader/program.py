"""A shader as a pipeline names it, and what can be told about it without compiling."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

from replayer.errors import MALFORMED, InvalidError
from replayer.jit.function import LANES
from replayer.shader.binary import Instruction
from replayer.shader.interface import Cell, SharedOutputs, cells_of
from replayer.shader.module import Module
from replayer.shader.ops import arithmetic, composite, conversion, glsl, matrix  # noqa: F401  # They fill `PURE`.
from replayer.shader.scope import Scope
from replayer.shader.types import MAX_LEAVES, PHYSICAL
from vkcapture.format.limits import FIXED

DESCRIPTOR_STORAGE = ("Uniform", "StorageBuffer", "UniformConstant")
BY_ADDRESS = -1
"""Stands for device addresses among the numbers of bindings."""
_DERIVES_POINTER = {
    "OpAccessChain", "OpInBoundsAccessChain", "OpPtrAccessChain", "OpCopyObject", "OpLoad", "OpImageTexelPointer",
}  # fmt: skip
_READS_OTHER_LANES = re.compile("UniformShuffle|Broadcast|Quad|Rotate|ReadInvocation|DPd|Fwidth|ImplicitLod|QueryLod")
_GROUP_OPS = ("OpGroupNonUniform", "OpSubgroup")


class Slot(NamedTuple):
    set: int
    binding: int


@dataclass(frozen=True)
class Shader:
    digest: str
    code: bytes = field(repr=False, compare=False)
    model: str
    """SPIR-V's name for the stage: `Vertex`, `Fragment`, `GLCompute`."""
    entry_point: str
    specialization: tuple[tuple[int, bytes], ...]
    subgroup_size: int
    probe: Literal["", "trace", "print", "witness"] = ""
    """What its kernel reports, beside doing its work."""
    origin: int = field(default=0, repr=False, compare=False)
    """The id of its module or shader object, which may have a name."""

    @property
    def program(self) -> "Program":
        return _program(self)


def digest_of(code: bytes) -> str:
    return hashlib.sha256(code).hexdigest()


def shader_id(shader: Shader) -> str:
    """What users know a module by."""
    return shader.digest[:12]


module_of = lru_cache(maxsize=256)(Module)


@lru_cache(maxsize=1024)
def _program(shader: Shader) -> "Program":
    try:
        return Program(shader)
    except MALFORMED as error:
        raise InvalidError(f"a shader is malformed ({type(error).__name__}: {error})") from error


def _is_initialised_output(variable: Instruction) -> bool:
    return variable.args[0] == "Output" and len(variable.args) > 1


class Program:
    def __init__(self, shader: Shader) -> None:
        self.shader = shader
        self.module = module = module_of(shader.code)
        self.scope = Scope(module, dict(shader.specialization))
        if (shader.model, shader.entry_point) not in module.entry_points:
            raise InvalidError(f"a shader module has no {shader.model} entry point {shader.entry_point!r}")
        self.entry = module.entry_points[shader.model, shader.entry_point]
        self.modes: Mapping[str, tuple[int, ...]] = module.modes[self.entry]
        reachable = list(self._reachable())
        self.ops = {instruction.op for instruction in reachable}
        used = {id for instruction in reachable for id in instruction.uses}
        self.variables = [
            declared
            for declared in module.declarations.values()
            if declared.op == "OpVariable" and (declared.id in used or _is_initialised_output(declared))
        ]
        self.slots = sorted({self.slot_of(variable.id) for variable in self._variables(*DESCRIPTOR_STORAGE)})
        """The bindings that the shader uses, in the order in which its kernel expects them."""
        self.written_slots: set[Slot] = set()
        self.writes_by_address = False
        for instruction in reachable:
            self._note_write(instruction)
        self.inputs = self._interface("Input")
        self.outputs = self._interface("Output")
        self.unused_built_ins = {id: self._unused_members(id, reachable) for id in (*self.inputs, *self.outputs)}
        """By variable. GLSL declares all of `gl_PerVertex`, whichever members a shader uses."""
        sharing = self.outputs.items() if shader.model in ("TessellationControl", "MeshEXT") else ()
        self.shared_outputs = SharedOutputs.of((id, self.scope.pointee(id), cells) for id, cells in sharing)
        self.workgroup_size = self._workgroup_size()

    def _reachable(self) -> Iterator[Instruction]:
        pending, seen = [self.entry], {self.entry}
        while pending:
            for block in self.module.functions[pending.pop()].blocks.values():
                for phi in block.phis:
                    yield phi._replace(uses=tuple(value for value, _ in phi.args))
                for instruction in block.body:
                    if instruction.op == "OpFunctionCall" and instruction.args[0] not in seen:
                        seen.add(instruction.args[0])
                        pending.append(instruction.args[0])
                    yield instruction

    def _variables(self, *storages: str) -> list[Instruction]:
        return [variable for variable in self.variables if variable.args[0] in storages]

    def slot_of(self, variable: int) -> Slot:
        decorations = self.module.decorations[variable]
        return Slot(decorations.get("DescriptorSet", (0,))[0], decorations.get("Binding", (0,))[0])

    def _interface(self, storage: str) -> Mapping[int, Sequence[Cell]]:
        types = {variable.id: self.scope.pointee(variable.id) for variable in self._variables(storage)}
        if sum(type.size for type in types.values()) > MAX_LEAVES:
            raise InvalidError(f"a shader's {storage.lower()}s have more than {MAX_LEAVES} scalars; {FIXED}")
        return {
            id: cells_of(self.shader.model, storage, type, self.module.decorations[id]) for id, type in types.items()
        }

    def _unused_members(self, variable: int, reachable: Sequence[Instruction]) -> set[str]:
        block, place = self.scope.pointee(variable), 1
        if block.is_array:
            block, place = block.element, 2
        members = {at: each["BuiltIn"][0] for at, each in enumerate(block.member_decorations) if "BuiltIn" in each}
        if not members or _is_initialised_output(self.module.declarations[variable]):
            return set()
        for use in (each for each in reachable if variable in each.uses):
            if use.op not in ("OpAccessChain", "OpInBoundsAccessChain") or len(use.args) <= place:
                return set()
            members.pop(self.scope.number(use.args[place]), None)
        return set(members.values())

    def _note_write(self, instruction: Instruction) -> None:
        op = instruction.op
        if op not in ("OpStore", "OpCopyMemory", "OpImageWrite") and (op == "OpAtomicLoad" or "Atomic" not in op):
            return
        storage = self.scope.type_of(instruction.args[0]).storage
        if storage == PHYSICAL:
            self.writes_by_address = True
        elif op == "OpImageWrite" or storage in ("Uniform", "StorageBuffer", "Image"):
            root = self.root_of(instruction.args[0])
            candidates = self._variables(*DESCRIPTOR_STORAGE)
            known = [variable for variable in candidates if variable.id == root]
            self.written_slots.update(self.slot_of(variable.id) for variable in known or candidates)

    def root_of(self, id: int) -> int:
        origin = self.module.definitions[id]
        return self.root_of(origin.args[0]) if origin.op in _DERIVES_POINTER else id

    def _workgroup_size(self) -> tuple[int, ...]:
        for id, decorations in list(self.module.decorations.items()):
            if decorations.get("BuiltIn") == ("WorkgroupSize",) and self.module.definitions[id].op != "OpVariable":
                return tuple(leaf.constant or 0 for leaf in self.scope.value(id))
        if "LocalSizeId" in self.modes:
            return tuple(map(self.scope.number, self.modes["LocalSizeId"]))
        return self.modes.get("LocalSize", (1, 1, 1))

    @property
    def has_side_effects(self) -> bool:
        return bool(self.written_slots) or self.writes_by_address

    @cached_property
    def written_bindings(self) -> tuple[int, ...]:
        return (BY_ADDRESS,) * self.writes_by_address + tuple(sorted(map(self.slots.index, self.written_slots)))

    @cached_property
    def sees_idle_lanes(self) -> bool:
        """Whether a value in a lane outside the mask can reach a result."""
        return any(map(_READS_OTHER_LANES.search, self.ops))

    @cached_property
    def input_cells(self) -> Sequence[Cell]:
        return [cell for cells in self.inputs.values() for cell in cells]

    @cached_property
    def output_cells(self) -> Sequence[Cell]:
        return [cell for cells in self.outputs.values() for cell in cells]

    @cached_property
    def observes_subgroups(self) -> bool:
        return any(op.startswith(_GROUP_OPS) for op in self.ops) or any(
            "Subgroup" in cell.key.name for cell in self.input_cells
        )

    @cached_property
    def lanes(self) -> int:
        """A subgroup that the shader can observe must fit in the lanes of one kernel."""
        return max(LANES, self.shader.subgroup_size) if self.observes_subgroups else LANES

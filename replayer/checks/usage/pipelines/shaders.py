"""A pipeline's stage, and what the rules want to know of its shader."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from replayer.checks.usage.world import Site
from replayer.errors import ReplayError, attempt
from replayer.objects.shaders import STAGES
from replayer.shader.binary import Instruction
from replayer.shader.interface import LOCATION, PATCH, Key, cells_of
from replayer.shader.module import Module
from replayer.shader.program import Program, Shader, digest_of, module_of
from replayer.shader.types import Type
from vkcapture.format import Struct
from vkcapture.schema.enums import ShaderStageFlags


class Word(NamedTuple):
    """One 32-bit component of an input or output."""

    variable: int
    scalar: Type

    @property
    def type_name(self) -> str:
        kind = "float" if self.scalar.category == "Float" else "int" if self.scalar.signed else "uint"
        return f"{kind}{self.scalar.bits}"


def place_of(key: Key) -> str:
    return f"{'patch ' * (key.name == PATCH)}location {key.number // 4}, component {key.number % 4}"


def stage_name(stage: int) -> str:
    name = ShaderStageFlags(stage).name if stage in STAGES else None
    return (name or hex(stage)).removesuffix("_EXT").lower().replace("_", " ")


class Stage:
    """It keeps the code, as a library is linked long after its modules are destroyed."""

    def __init__(self, info: Struct, site: Site) -> None:
        self.info, self.device = info, site.device
        made = site.made(info.module)
        source = made.info if made else info.chained("VkShaderModuleCreateInfo")
        self._code: bytes = source.pCode if source else b""

    def __str__(self) -> str:
        return f"the {stage_name(self.info.stage)} shader"

    @cached_property
    def module(self) -> Module | None:
        module = attempt(lambda: module_of(self._code))
        return None if isinstance(module, ReplayError) else module

    @cached_property
    def readable(self) -> bool:
        return bool(self._code) and not isinstance(attempt(lambda: self.program), ReplayError)

    @cached_property
    def program(self) -> Program:
        given = self.info.pSpecializationInfo
        entries = (given and given.pMapEntries) or ()
        constants = {each.constantID: given.pData[each.offset : each.offset + each.size] for each in entries}
        # The same key as replay's, so that the shader is analysed once.
        return Shader(
            digest_of(self._code),
            self._code,
            STAGES[self.info.stage][1],
            self.info.pName,
            tuple(sorted(constants.items())),
            self.device.note.get("subgroup_size", 1),
        ).program

    def used(self, *storages: str) -> list[Instruction]:
        return [variable for variable in self.program.variables if variable.args[0] in storages]

    def name_of(self, variable: int) -> str:
        module = self.program.module
        name = module.names.get(variable) or module.names.get(self.program.scope.type_of(variable).pointee_id)
        return f"'{name}'" if name else f"%{variable}"

    @cached_property
    def interface(self) -> list[Instruction]:
        """The variables that the entry point lists, used or not."""
        program = self.program
        entry = (program.shader.model, program.entry, program.shader.entry_point)
        listed = next(
            each.args[3:]
            for each in program.module.instructions
            if each.op == "OpEntryPoint" and each.args[:3] == entry
        )
        return [program.module.declarations[id] for id in listed]

    def _words(self, storage: str) -> Iterator[tuple[Key, Word]]:
        program = self.program
        for id in (variable.id for variable in self.interface if variable.args[0] == storage):
            type = program.scope.pointee(id)
            cells = cells_of(program.shader.model, storage, type, program.module.decorations[id])
            scalars = (leaf for leaf in type.leaves for _ in range(1 + (leaf.bits == 64)))
            yield from ((cell.key, Word(id, scalar)) for cell, scalar in zip(cells, scalars, strict=True))

    @cached_property
    def inputs(self) -> Mapping[Key, Word]:
        return dict(self._words("Input"))

    @cached_property
    def outputs(self) -> Mapping[Key, Word]:
        return dict(self._words("Output"))

    @cached_property
    def consumed(self) -> Mapping[Key, Word]:
        """The inputs that have a location, and that the code uses."""
        used = self.program.inputs
        return {
            key: word for key, word in self.inputs.items() if key.name in (LOCATION, PATCH) and word.variable in used
        }

    def length_of(self, built_in: str) -> int:
        return max(sum(key.name == built_in for key in words) for words in (self.inputs, self.outputs))

    def mode(self, *names: str) -> str | None:
        """Which of these execution modes it has."""
        return next((name for name in names if name in self.program.modes), None)

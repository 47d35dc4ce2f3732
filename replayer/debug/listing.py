"""An event's shaders, to be read: embedded source, disassembly and specialization constants."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple, cast

from replayer.debug.disassembly import Disassembly
from replayer.debug.shader_values import constant_bits, shader_value
from replayer.debug.sources import DebugInfo, SourceFile
from replayer.errors import MALFORMED, InvalidError, UsageError
from replayer.objects import accesses
from replayer.objects import operations as ops
from replayer.objects.shaders import STAGES
from replayer.shader.program import Shader, module_of, shader_id
from replayer.shader.scope import Scope
from replayer.timeline.events import FramePlan

Stage = Literal[
    "vertex", "tessellation_control", "tessellation_evaluation", "geometry", "task", "mesh", "fragment", "compute"
]  # fmt: skip
STAGE_OF = {model: cast(Stage, name.removesuffix("_shader")) for name, model in STAGES.values()}
"""By execution model, in the order of the pipeline."""


class Specialization(NamedTuple):
    constant_id: int
    name: str
    type: str
    value: Any
    text: str
    default: Any
    default_text: str
    specialized: bool
    """Whether the pipeline gives it a value."""


class Reading(NamedTuple):
    """What is known of a shader from its SPIR-V alone."""

    scope: Scope
    info: DebugInfo
    disassembly: Disassembly


@lru_cache(maxsize=32)
def reading_of(shader: Shader) -> Reading:
    try:
        module = module_of(shader.code)
        scope, info = Scope(module, dict(shader.specialization)), DebugInfo(module)
        disassembly = Disassembly(scope, info)
        _ = disassembly.listing
    except MALFORMED as error:
        raise InvalidError(f"shader {shader_id(shader)} is malformed ({type(error).__name__}: {error})") from error
    return Reading(scope, info, disassembly)


@dataclass(frozen=True)
class ShaderListing:
    id: str
    stage: Stage
    entry_point: str
    name: str
    """The debug name of its module or shader object, if it has one."""
    _shader: Shader = field(repr=False)

    @property
    def title(self) -> str:
        entry_point = f", entry point {self.entry_point}" * (self.entry_point != "main")
        return f"{self.stage.replace('_', ' ')} shader {self.id} {self.name}".rstrip() + entry_point

    def save(self, path: str | PathLike[str], *, disassembly: bool = False) -> None:
        """As SPIR-V if the name ends in `.spv`; else the first source, or the disassembly if there is none."""
        if Path(path).suffix.lower() == ".vkcap":
            raise UsageError(f"{path} is the name of a capture: choose another for a shader")
        text = self.disassembly if disassembly or not self.sources else self.sources[0].text
        Path(path).write_bytes(self.spirv if Path(path).suffix.lower() == ".spv" else text.encode())

    @property
    def spirv(self) -> bytes:
        return self._shader.code

    @property
    def language(self) -> str:
        """What it was compiled from, if it says so: `GLSL`, `HLSL`, `Slang`."""
        return reading_of(self._shader).info.language

    @property
    def sources(self) -> tuple[SourceFile, ...]:
        """Those that are embedded, starting with the one that holds the entry point."""
        scope, info, _ = reading_of(self._shader)
        entry = scope.module.entry_points.get((self._shader.model, self.entry_point))
        main = next((each.file for each in reversed(info.origins) if each.function == entry and each.line), None)
        return tuple(sorted(info.files, key=lambda file: file.name != main))

    @property
    def disassembly(self) -> str:
        return reading_of(self._shader).disassembly.listing[0]

    @cached_property
    def specialization(self) -> tuple[Specialization, ...]:
        scope, _, disassembly = reading_of(self._shader)
        module, found = scope.module, []
        defaults = Scope(module, {})
        for id, declared in module.declarations.items():
            for number in module.decorations.get(id, {}).get("SpecId", ()):
                now, default = (
                    shader_value(each, "", declared.type, constant_bits(each, id)) for each in (scope, defaults)
                )
                values = (now.value, now.text, default.value, default.text)
                found.append(
                    Specialization(number, disassembly.name(id), now.type, *values, number in scope.specialization)
                )
        return tuple(sorted(found, key=lambda each: each.constant_id))


def shaders_of(work: ops.Work | None) -> dict[Stage, Shader]:
    """Those that are bound for the work, in the order of the pipeline."""
    match work and work.operation:
        case ops.Dispatch(shader):
            return {"compute": shader}
        case ops.Draw(state=state, meshes=meshes):
            bound = accesses.shaders_of(state._replace(rasterizer_discard_enable=False))
            return {
                STAGE_OF[shader.model]: shader
                for shader in bound
                if shader.model == "Fragment" or shader.model.endswith("EXT") == meshes
            }
    return {}


def listing_of(plan: FramePlan, shader: Shader) -> ShaderListing:
    name = plan.names.get(shader.origin, "")
    return ShaderListing(shader_id(shader), STAGE_OF[shader.model], shader.entry_point, name, shader)


def listings_of(plan: FramePlan, event: int) -> list[ShaderListing]:
    return [listing_of(plan, shader) for shader in shaders_of(plan.work_of(event)).values()]

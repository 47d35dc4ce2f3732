"""Shader modules, pipeline stages and shader objects."""

from dataclasses import dataclass
from functools import partial

from replayer.errors import InvalidError, UnsupportedError
from replayer.objects.table import DeviceFacts, Objects, creates, handles, items
from replayer.shader.program import Shader, digest_of
from vkcapture.format import Struct
from vkcapture.schema.enums import ShaderCodeTypeEXT, ShaderStageFlags

COMPUTE_SHADER = "compute_shader"
STAGES = {
    ShaderStageFlags.VERTEX: ("vertex_shader", "Vertex"),
    ShaderStageFlags.TESSELLATION_CONTROL: ("tessellation_control_shader", "TessellationControl"),
    ShaderStageFlags.TESSELLATION_EVALUATION: ("tessellation_evaluation_shader", "TessellationEvaluation"),
    ShaderStageFlags.GEOMETRY: ("geometry_shader", "Geometry"),
    ShaderStageFlags.TASK_EXT: ("task_shader", "TaskEXT"),
    ShaderStageFlags.MESH_EXT: ("mesh_shader", "MeshEXT"),
    ShaderStageFlags.FRAGMENT: ("fragment_shader", "Fragment"),
    ShaderStageFlags.COMPUTE: (COMPUTE_SHADER, "GLCompute"),
}
"""For each stage, its field in the state and its execution model."""


@dataclass(frozen=True, eq=False)
class ShaderModule:
    code: bytes


@creates("vkCreateShaderModule")
def _module(objects: Objects, id: int, args: Struct) -> ShaderModule:
    return ShaderModule(args.pCreateInfo.pCode)


def _shader(device: DeviceFacts, info: Struct, code: bytes, origin: int = 0) -> Shader:
    if info.stage not in STAGES:
        raise UnsupportedError(f"the shader stage {ShaderStageFlags(info.stage).name}")
    given = info.pSpecializationInfo
    constants = {
        entry.constantID: given.pData[entry.offset : entry.offset + entry.size]
        for entry in items(given and given.pMapEntries)
    }
    required = info.chained("VkPipelineShaderStageRequiredSubgroupSizeCreateInfo")
    subgroup_size = required.requiredSubgroupSize if required else device.subgroup_size
    if subgroup_size.bit_count() != 1 or subgroup_size > 64:
        raise UnsupportedError(f"a subgroup size of {subgroup_size}")
    model, specialization = STAGES[info.stage][1], tuple(sorted(constants.items()))
    return Shader(digest_of(code), code, model, info.pName, specialization, subgroup_size, origin=origin)


def stage_shader(objects: Objects, device: DeviceFacts, stage: Struct) -> Shader:
    if stage.module:
        return _shader(device, stage, objects.get(stage.module, ShaderModule).code, stage.module)
    if inline := stage.chained("VkShaderModuleCreateInfo"):
        return _shader(device, stage, inline.pCode)
    raise InvalidError("a pipeline stage has no SPIR-V")


@handles("vkCreateShadersEXT")
def _shader_objects(objects: Objects, args: Struct) -> None:
    def made(id: int, info: Struct) -> Shader:
        if info.codeType != ShaderCodeTypeEXT.SPIRV_EXT:
            raise UnsupportedError("a shader object in the driver's binary form")
        return _shader(objects.get(args.device, DeviceFacts), info, info.pCode, id)

    for id, info in zip(items(args.pShaders), args.pCreateInfos, strict=False):
        objects.create(id, partial(made, id, info))

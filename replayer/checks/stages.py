"""Pipeline stages and access types. Masks are plain integers with the bits of synchronization 2, which has all of 1."""

from collections.abc import Iterator, Mapping
from functools import cache, reduce
from operator import or_

from vkcapture.schema.enums import AccessFlags2, PipelineStageFlags2


def stage_mask(names: str) -> int:
    return reduce(or_, (int(PipelineStageFlags2[name]) for name in names.split()), 0)


def access_mask(names: str) -> int:
    return reduce(or_, (int(AccessFlags2[name]) for name in names.split()), 0)


def bits_of(mask: int) -> Iterator[int]:
    return (1 << bit for bit in range(mask.bit_length()) if mask >> bit & 1)


def stage_names(mask: int) -> list[str]:
    return [PipelineStageFlags2(bit).name or hex(bit) for bit in bits_of(mask)]


def access_names(mask: int) -> list[str]:
    return [AccessFlags2(bit).name or hex(bit) for bit in bits_of(mask)]


_VERTEX_SHADERS = "VERTEX_SHADER TESSELLATION_CONTROL_SHADER TESSELLATION_EVALUATION_SHADER GEOMETRY_SHADER"
_MESH_SHADERS = "TASK_SHADER_EXT MESH_SHADER_EXT"
_FRAGMENTS = "EARLY_FRAGMENT_TESTS FRAGMENT_SHADER LATE_FRAGMENT_TESTS COLOR_ATTACHMENT_OUTPUT"
_RASTER = f"FRAGMENT_SHADING_RATE_ATTACHMENT_KHR {_FRAGMENTS}"
_TRANSFERS = "COPY RESOLVE BLIT CLEAR ACCELERATION_STRUCTURE_COPY_KHR"
_GRAPHICS_PIPELINES = (
    f"DRAW_INDIRECT INDEX_INPUT VERTEX_ATTRIBUTE_INPUT {_VERTEX_SHADERS} TRANSFORM_FEEDBACK_EXT {_RASTER}",
    f"DRAW_INDIRECT {_MESH_SHADERS} {_RASTER}",
    f"FRAGMENT_DENSITY_PROCESS_EXT {_FRAGMENTS}",
    "CONDITIONAL_RENDERING_EXT",
)
_PIPELINES = [
    list(map(stage_mask, names.split()))
    for names in (*_GRAPHICS_PIPELINES, "DRAW_INDIRECT COMPUTE_SHADER", "DRAW_INDIRECT RAY_TRACING_SHADER_KHR")
]
"""Each in its logical order. Any other stage is a pipeline by itself."""

TOP, BOTTOM, HOST = map(stage_mask, ("TOP_OF_PIPE", "BOTTOM_OF_PIPE", "HOST"))
FRAMEBUFFER_SPACE = stage_mask(_FRAGMENTS)
GRAPHICS = stage_mask(" ".join(_GRAPHICS_PIPELINES) + " SUBPASS_SHADER_HUAWEI CLUSTER_CULLING_SHADER_HUAWEI")
SHADERS = stage_mask(
    f"{_VERTEX_SHADERS} {_MESH_SHADERS} FRAGMENT_SHADER COMPUTE_SHADER RAY_TRACING_SHADER_KHR SUBPASS_SHADER_HUAWEI"
)
_GROUPS = {
    stage_mask("VERTEX_INPUT"): stage_mask("INDEX_INPUT VERTEX_ATTRIBUTE_INPUT"),
    stage_mask("PRE_RASTERIZATION_SHADERS"): stage_mask(f"{_VERTEX_SHADERS} {_MESH_SHADERS}"),
    stage_mask("ALL_TRANSFER"): stage_mask(_TRANSFERS),
    stage_mask("ALL_GRAPHICS"): GRAPHICS,
}
ALL_COMMANDS = reduce(or_, map(int, PipelineStageFlags2)) & ~(sum(_GROUPS) | HOST | stage_mask("ALL_COMMANDS"))
"""Every single stage of a queue, with the top and the bottom of the pipe."""
_GROUPS[stage_mask("ALL_COMMANDS")] = ALL_COMMANDS

_STAGES_OF_ACCESSES: Mapping[str, int] = {
    "INDIRECT_COMMAND_READ": stage_mask("DRAW_INDIRECT ACCELERATION_STRUCTURE_BUILD_KHR"),
    "INDEX_READ": stage_mask("INDEX_INPUT"),
    "VERTEX_ATTRIBUTE_READ": stage_mask("VERTEX_ATTRIBUTE_INPUT"),
    "UNIFORM_READ SHADER_READ SHADER_WRITE SHADER_SAMPLED_READ SHADER_STORAGE_READ SHADER_STORAGE_WRITE": SHADERS,
    "INPUT_ATTACHMENT_READ": stage_mask("FRAGMENT_SHADER SUBPASS_SHADER_HUAWEI"),
    "COLOR_ATTACHMENT_READ": stage_mask("FRAGMENT_SHADER COLOR_ATTACHMENT_OUTPUT"),
    "COLOR_ATTACHMENT_WRITE COLOR_ATTACHMENT_READ_NONCOHERENT_EXT": stage_mask("COLOR_ATTACHMENT_OUTPUT"),
    "DEPTH_STENCIL_ATTACHMENT_READ": stage_mask("FRAGMENT_SHADER EARLY_FRAGMENT_TESTS LATE_FRAGMENT_TESTS"),
    "DEPTH_STENCIL_ATTACHMENT_WRITE": stage_mask("EARLY_FRAGMENT_TESTS LATE_FRAGMENT_TESTS"),
    "TRANSFER_READ TRANSFER_WRITE": stage_mask(f"{_TRANSFERS} ACCELERATION_STRUCTURE_BUILD_KHR"),
    "HOST_READ HOST_WRITE": HOST,
    "TRANSFORM_FEEDBACK_WRITE_EXT TRANSFORM_FEEDBACK_COUNTER_WRITE_EXT": stage_mask("TRANSFORM_FEEDBACK_EXT"),
    "TRANSFORM_FEEDBACK_COUNTER_READ_EXT": stage_mask("TRANSFORM_FEEDBACK_EXT DRAW_INDIRECT"),
    "CONDITIONAL_RENDERING_READ_EXT": stage_mask("CONDITIONAL_RENDERING_EXT"),
    "FRAGMENT_SHADING_RATE_ATTACHMENT_READ_KHR": stage_mask("FRAGMENT_SHADING_RATE_ATTACHMENT_KHR"),
    "FRAGMENT_DENSITY_MAP_READ_EXT": stage_mask("FRAGMENT_DENSITY_PROCESS_EXT"),
}
_STAGES_OF = {bit: stages for names, stages in _STAGES_OF_ACCESSES.items() for bit in bits_of(access_mask(names))}

READS, WRITES = (sum(int(each) for each in AccessFlags2 if word in (each.name or "")) for word in ("READ", "WRITE"))
_ACCESS_GROUPS = {
    access_mask("MEMORY_READ"): READS,
    access_mask("MEMORY_WRITE"): WRITES,
    access_mask("SHADER_READ"): access_mask("SHADER_SAMPLED_READ SHADER_STORAGE_READ"),
    access_mask("SHADER_WRITE"): access_mask("SHADER_STORAGE_WRITE"),
}


@cache
def expanded_stages(mask: int) -> int:
    """With each group of stages replaced by its members."""
    return reduce(or_, (_GROUPS.get(bit, bit) for bit in bits_of(int(mask))), 0)


@cache
def expanded_accesses(mask: int) -> int:
    """With the members of each group of access types added."""
    return reduce(or_, (_ACCESS_GROUPS.get(bit, bit) for bit in bits_of(int(mask))), int(mask))


def _along(mask: int, start: int, end: int, direction: int) -> int:
    stages = expanded_stages(mask)
    if stages & end:
        return stages | ALL_COMMANDS
    for pipeline in _PIPELINES:
        ordered = pipeline[::direction]
        last = max((place for place, stage in enumerate(ordered) if stage & expanded_stages(mask)), default=0)
        stages |= sum(ordered[:last])
    return stages | (start if stages & ALL_COMMANDS else 0)


@cache
def with_earlier(mask: int) -> int:
    """The first synchronization scope of a source stage mask: its stages, and the logically earlier ones."""
    return _along(mask, TOP, BOTTOM, 1)


@cache
def with_later(mask: int) -> int:
    """The second synchronization scope of a destination stage mask."""
    return _along(mask, BOTTOM, TOP, -1)


def unsupported_accesses(accesses: int, stages: int) -> int:
    """The access types that none of the stages performs. One that is not in the table fits any."""
    single = expanded_stages(stages)
    return sum(bit for bit in bits_of(int(accesses)) if bit in _STAGES_OF and not _STAGES_OF[bit] & single)

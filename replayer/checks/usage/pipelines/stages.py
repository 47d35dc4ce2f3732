"""One shader stage, and its specialization."""

from collections.abc import Iterator
from functools import partial

from replayer.checks.usage.pipelines.model import shader_rule, stage_at
from replayer.checks.usage.pipelines.paths import writes_on_some_paths
from replayer.checks.usage.pipelines.shaders import Stage, stage_name
from replayer.checks.usage.rules import Complaint, rule, undecidable
from replayer.checks.usage.world import Site
from replayer.objects.shaders import STAGES
from replayer.shader.interface import Key
from vkcapture.format import Struct
from vkcapture.schema.enums import ShaderStageFlags as Stages

_INFO = "VkPipelineShaderStageCreateInfo"
_TESSELLATION = Stages.TESSELLATION_CONTROL | Stages.TESSELLATION_EVALUATION

undecidable(
    "it depends on the values that the shader computes for each vertex, which are in no call",
    f"{_INFO}-stage-00716",
    f"{_INFO}-stage-00717",
)


def _needs_feature(stages: int, feature: str, info: Struct, site: Site) -> Complaint:
    if info.stage in STAGES and info.stage & stages and not site.device.has(feature):
        return f"a {stage_name(info.stage)} shader needs the feature {feature}, which is not enabled"
    return None


rule(f"{_INFO}-stage-00704")(partial(_needs_feature, Stages.GEOMETRY, "geometryShader"))
rule(f"{_INFO}-stage-00705")(partial(_needs_feature, _TESSELLATION, "tessellationShader"))


@rule(f"{_INFO}-stage-00706")
def _one_stage(info: Struct, site: Site) -> Iterator[str]:
    if info.stage in (Stages.ALL, Stages.ALL_GRAPHICS):
        yield f"stage is {Stages(info.stage).name}, which is not a single stage"


@rule(f"{_INFO}-pName-00707")
def _entry_point(info: Struct, site: Site) -> Iterator[str]:
    stage, model = stage_at(info, site), STAGES[info.stage][1]
    if stage and stage.module and (model, info.pName) not in stage.module.entry_points:
        offered = ", ".join(f"{kind} '{name}'" for kind, name in stage.module.entry_points) or "none"
        yield f"the module has no {model} entry point '{info.pName}'; it has {offered}"


def _array_limit(built_ins: tuple[str, ...], limit: str, stage: Stage) -> Iterator[str]:
    lengths = list(map(stage.length_of, built_ins))
    if all(lengths) and sum(lengths) > (most := stage.device.limit(limit)):
        yield f"{stage} has {sum(lengths)} elements of {' and '.join(built_ins)}, and {limit} is {most}"


for _limit, _number, _built_ins in (
    ("maxClipDistances", "00708", ("ClipDistance",)),
    ("maxCullDistances", "00709", ("CullDistance",)),
    ("maxCombinedClipAndCullDistances", "00710", ("ClipDistance", "CullDistance")),
    ("maxSampleMaskWords", "00711", ("SampleMask",)),
):
    shader_rule(f"{_limit}-{_number}")(partial(_array_limit, _built_ins, _limit))


@shader_rule("stage-00712", Stages.VERTEX)
def _cull_input(stage: Stage) -> Iterator[str]:
    if Key("CullDistance", 0) in stage.inputs:
        yield f"{stage} has CullDistance as an input, which no earlier stage can give it"


@shader_rule("stage-00718", Stages.FRAGMENT)
def _cull_output(stage: Stage) -> Iterator[str]:
    if Key("CullDistance", 0) in stage.outputs:
        yield f"{stage} has CullDistance as an output, though primitives are culled before it runs"


def _mode_limit(mode: str, default: int, limit: str, stage: Stage) -> Iterator[str]:
    (value,), most = stage.program.modes.get(mode, (default,)), stage.device.limit(limit)
    if not 0 < value <= most:
        yield f"{mode} is {value} in {stage}, outside 1 to {most} ({limit})"


shader_rule("stage-00713", _TESSELLATION)(partial(_mode_limit, "OutputVertices", 1, "maxTessellationPatchSize"))
shader_rule("stage-00714", Stages.GEOMETRY)(partial(_mode_limit, "OutputVertices", 0, "maxGeometryOutputVertices"))
shader_rule("stage-00715", Stages.GEOMETRY)(partial(_mode_limit, "Invocations", 1, "maxGeometryShaderInvocations"))


def _always_written(built_in: str, stage: Stage) -> Iterator[str]:
    word = stage.outputs.get(Key(built_in, 0))
    if word and writes_on_some_paths(stage.program, word.variable):
        yield f"{stage} writes {built_in} on one path, and on another returns without writing it"


shader_rule("stage-00719", Stages.FRAGMENT)(partial(_always_written, "FragDepth"))
shader_rule("stage-01511", Stages.FRAGMENT)(partial(_always_written, "FragStencilRefEXT"))


@rule("VkSpecializationInfo-offset-00773")
def _entry_starts_inside(info: Struct, site: Site) -> Iterator[str]:
    for each in info.pMapEntries or ():
        if each.offset >= info.dataSize:
            yield f"constant {each.constantID} is at offset {each.offset}, and the data has {info.dataSize} bytes"


@rule("VkSpecializationInfo-pMapEntries-00774")
def _entry_ends_inside(info: Struct, site: Site) -> Iterator[str]:
    for each in info.pMapEntries or ():
        if each.offset < info.dataSize < (end := each.offset + each.size):
            yield f"constant {each.constantID} ends at offset {end}, and the data has {info.dataSize} bytes"


@rule("VkSpecializationInfo-mapEntryCount-00775")
def _entries_given(info: Struct, site: Site) -> Iterator[str]:
    if info.mapEntryCount and not info.pMapEntries:
        yield f"mapEntryCount is {info.mapEntryCount}, but pMapEntries is null"


@rule("VkSpecializationMapEntry-constantID-00776")
def _entry_size(entry: Struct, site: Site) -> Iterator[str]:
    stage = stage_at(site.holders[-2], site)
    if not stage or not (module := stage.module):
        return
    for id, constant in module.declarations.items():
        if constant.op.startswith("OpSpec") and module.decorations[id].get("SpecId") == (entry.constantID,):
            type = module.declarations[constant.type]
            size = 4 if type.op == "OpTypeBool" else type.args[0] // 8
            if size != entry.size:
                yield f"constant {entry.constantID} is given {entry.size} bytes, and takes {size} in {stage}"

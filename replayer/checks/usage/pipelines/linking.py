"""Which stages a graphics pipeline has, and how each fits the one before it."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from replayer.checks.usage.pipelines.model import (
    COMPUTE,
    FRAGMENT_SHADER,
    GRAPHICS,
    PRE_RASTERIZATION,
    VERTEX_INPUT,
    Pipeline,
    graphics_rule,
)
from replayer.checks.usage.pipelines.shaders import Stage, Word, place_of, stage_name
from replayer.checks.usage.rules import rule, superseded
from replayer.checks.usage.world import Site
from replayer.shader.interface import Key
from replayer.shader.types import Type
from vkcapture import schema
from vkcapture.format import Struct
from vkcapture.schema.enums import Format, PrimitiveTopology
from vkcapture.schema.enums import ShaderStageFlags as Stages

_CONTROL, _EVALUATION = Stages.TESSELLATION_CONTROL, Stages.TESSELLATION_EVALUATION
_ORDER = (Stages.VERTEX, _CONTROL, _EVALUATION, Stages.GEOMETRY, Stages.MESH_EXT, Stages.FRAGMENT)
_SUBDIVISIONS = ("Triangles", "Quads", "Isolines")
_TOPOLOGIES = {
    "InputPoints": ("POINT_LIST",),
    "InputLines": ("LINE_LIST", "LINE_STRIP"),
    "InputLinesAdjacency": ("LINE_LIST_WITH_ADJACENCY", "LINE_STRIP_WITH_ADJACENCY"),
    "Triangles": ("TRIANGLE_LIST", "TRIANGLE_STRIP", "TRIANGLE_FAN"),
    "InputTrianglesAdjacency": ("TRIANGLE_LIST_WITH_ADJACENCY", "TRIANGLE_STRIP_WITH_ADJACENCY"),
}

superseded("RuntimeSpirv-OpEntryPoint-08743", f"{GRAPHICS}-pStages-00742")


@rule(f"{COMPUTE}-stage-00701")
def _compute_stage(info: Struct, site: Site) -> Iterator[str]:
    if info.stage.stage != Stages.COMPUTE:
        yield f"its stage is {stage_name(info.stage.stage)}, not compute"


@graphics_rule("stage-00726")
def _unique(pipeline: Pipeline) -> Iterator[str]:
    for stage, count in Counter(each.info.stage for each in pipeline.own_stages).items():
        if count > 1:
            yield f"it has {count} {stage_name(stage)} shaders"


@graphics_rule("stage-00727", PRE_RASTERIZATION)
def _first_stage(pipeline: Pipeline) -> Iterator[str]:
    if not pipeline.stages.keys() & {Stages.VERTEX, Stages.MESH_EXT}:
        yield "it has neither a vertex shader nor a mesh shader"


@graphics_rule("stage-00728")
def _no_compute(pipeline: Pipeline) -> Iterator[str]:
    if any(each.info.stage == Stages.COMPUTE for each in pipeline.own_stages):
        yield "it has a compute shader among its stages"


def _paired(one: int, other: int, pipeline: Pipeline) -> Iterator[str]:
    if one in pipeline.stages and other not in pipeline.stages:
        yield f"it has a {stage_name(one)} shader, but no {stage_name(other)} shader"


graphics_rule("pStages-00729", PRE_RASTERIZATION)(partial(_paired, _CONTROL, _EVALUATION))
graphics_rule("pStages-00730", PRE_RASTERIZATION)(partial(_paired, _EVALUATION, _CONTROL))


def _tessellation(pipeline: Pipeline) -> list[Stage]:
    """Both shaders, or neither."""
    control, evaluation = map(pipeline.shader, (_CONTROL, _EVALUATION))
    return [control, evaluation] if control and evaluation else []


def _subdivisions(pipeline: Pipeline) -> list[object]:
    return [mode for stage in _tessellation(pipeline) if (mode := stage.mode(*_SUBDIVISIONS))]


def _patch_sizes(pipeline: Pipeline) -> list[object]:
    return [size for stage in _tessellation(pipeline) for size in stage.program.modes.get("OutputVertices", ())]


_SETTINGS = {"subdivision": _subdivisions, "output patch size": _patch_sizes}


def _stated(setting: str, pipeline: Pipeline) -> Iterator[str]:
    if _tessellation(pipeline) and not _SETTINGS[setting](pipeline):
        yield f"neither tessellation shader states the {setting}"


def _agreed(setting: str, pipeline: Pipeline) -> Iterator[str]:
    if len(set(values := _SETTINGS[setting](pipeline))) > 1:
        yield f"the {setting} is {values[0]} in the control shader and {values[1]} in the evaluation shader"


graphics_rule("pStages-00732", PRE_RASTERIZATION)(partial(_stated, "subdivision"))
graphics_rule("pStages-00733", PRE_RASTERIZATION)(partial(_agreed, "subdivision"))
graphics_rule("pStages-00734", PRE_RASTERIZATION)(partial(_stated, "output patch size"))
graphics_rule("pStages-00735", PRE_RASTERIZATION)(partial(_agreed, "output patch size"))


def _topology(pipeline: Pipeline) -> str | None:
    topology = pipeline.static("pInputAssemblyState", "topology", "PRIMITIVE_TOPOLOGY")
    return None if topology is None else PrimitiveTopology(topology).name


def _tessellates(pipeline: Pipeline) -> bool:
    return _CONTROL in pipeline.stages or _EVALUATION in pipeline.stages


@graphics_rule("pStages-00736", VERTEX_INPUT, PRE_RASTERIZATION)
def _needs_patches(pipeline: Pipeline) -> Iterator[str]:
    if _tessellates(pipeline) and (topology := _topology(pipeline)) not in (None, "PATCH_LIST"):
        yield f"tessellation takes patches, but the topology is {topology}"


@graphics_rule("topology-00737", VERTEX_INPUT, PRE_RASTERIZATION)
def _needs_tessellation(pipeline: Pipeline) -> Iterator[str]:
    if _topology(pipeline) == "PATCH_LIST" and not _tessellates(pipeline):
        yield "the topology is PATCH_LIST, but there are no tessellation shaders"


@graphics_rule("pStages-00738", VERTEX_INPUT, PRE_RASTERIZATION)
def _geometry_after_assembly(pipeline: Pipeline) -> Iterator[str]:
    geometry, topology = pipeline.shader(Stages.GEOMETRY), _topology(pipeline)
    if geometry and topology and not _tessellates(pipeline):
        mode = geometry.mode(*_TOPOLOGIES)
        if topology not in _TOPOLOGIES.get(mode or "", ()):
            yield f"{geometry} takes {mode or 'no primitives'}, but the topology is {topology}"


@graphics_rule("pStages-00739", PRE_RASTERIZATION)
def _geometry_after_tessellation(pipeline: Pipeline) -> Iterator[str]:
    if (geometry := pipeline.shader(Stages.GEOMETRY)) and (subdivisions := _subdivisions(pipeline)):
        points = any(stage.mode("PointMode") for stage in _tessellation(pipeline))
        needed = "InputPoints" if points else "InputLines" if "Isolines" in subdivisions else "Triangles"
        if (mode := geometry.mode(*_TOPOLOGIES)) != needed:
            yield f"{geometry} takes {mode or 'no primitives'}, but what tessellation makes needs {needed}"


@graphics_rule("pStages-00740", PRE_RASTERIZATION, FRAGMENT_SHADER)
def _primitive_id(pipeline: Pipeline) -> Iterator[str]:
    geometry, fragment = map(pipeline.shader, (Stages.GEOMETRY, Stages.FRAGMENT))
    if geometry and fragment:
        cells = (fragment.program.input_cells, geometry.program.output_cells)
        read, written = (any(cell.key.name == "PrimitiveId" for cell in each) for each in cells)
        if read and not written:
            yield f"{fragment} reads PrimitiveId, which {geometry} never writes"


def _neighbours(pipeline: Pipeline) -> Iterator[tuple[Stage, Stage]]:
    """The stages that meet in this pipeline, and not already in one of its libraries."""
    for earlier, later in pairwise(stage for stage in _ORDER if stage in pipeline.stages):
        producer, consumer = pipeline.shader(earlier), pipeline.shader(later)
        subsets = (PRE_RASTERIZATION, FRAGMENT_SHADER) if later == Stages.FRAGMENT else (PRE_RASTERIZATION,)
        if producer and consumer and pipeline.brings_together(subsets):
            yield producer, consumer


def _first_of_each(words: dict[Key, Word]) -> Iterator[tuple[Key, Word]]:
    """One complaint is enough for a variable."""
    return reversed({word.variable: (key, word) for key, word in reversed(words.items())}.values())


@graphics_rule("RuntimeSpirv-OpEntryPoint-08743")
def _inputs_are_fed(pipeline: Pipeline) -> Iterator[str]:
    for producer, consumer in _neighbours(pipeline):
        unfed = {key: word for key, word in consumer.consumed.items() if key not in producer.outputs}
        for key, word in _first_of_each(unfed):
            name = consumer.name_of(word.variable)
            yield f"{consumer} reads {name} at {place_of(key)}, where {producer} has no output"


@graphics_rule("RuntimeSpirv-OpEntryPoint-07754")
def _types_agree(pipeline: Pipeline) -> Iterator[str]:
    for producer, consumer in _neighbours(pipeline):
        unlike = {
            key: word
            for key, word in consumer.consumed.items()
            if (output := producer.outputs.get(key))
            and (output.scalar.category, output.scalar.bits) != (word.scalar.category, word.scalar.bits)
        }
        for key, word in _first_of_each(unlike):
            yield (
                f"{consumer} reads {consumer.name_of(word.variable)} at {place_of(key)} as {word.type_name}, "
                f"and {producer} writes {producer.outputs[key].type_name}"
            )


def _components(type: Type) -> int:
    """Of a vector, or of the vectors in an array. Otherwise 0."""
    return _components(type.element) if type.is_array else type.count * (type.category == "Vector")


@graphics_rule("RuntimeSpirv-maintenance4-06817")
def _vectors_agree(pipeline: Pipeline) -> Iterator[str]:
    for producer, consumer in () if pipeline.device.has("maintenance4") else _neighbours(pipeline):
        for key, word in _first_of_each({k: w for k, w in consumer.consumed.items() if k in producer.outputs}):
            taken = _components(consumer.program.scope.pointee(word.variable))
            given = _components(producer.program.scope.pointee(producer.outputs[key].variable))
            if 0 < taken < given:
                yield (
                    f"{producer} writes {given} components at {place_of(key)}, and {consumer} takes {taken} as "
                    f"{consumer.name_of(word.variable)}, which needs the feature maintenance4"
                )


def _attributes(pipeline: Pipeline) -> Iterator[tuple[str, Word, Format | None]]:
    """Each location that the vertex shader reads, in words, and the format of its attribute."""
    vertex, state = pipeline.shader(Stages.VERTEX), pipeline.state("pVertexInputState")
    if not vertex or not state or pipeline.is_dynamic("VERTEX_INPUT_EXT"):
        return
    formats = {each.location: Format(each.format) for each in state.pVertexAttributeDescriptions or ()}
    for location, word in {key.number // 4: word for key, word in vertex.consumed.items()}.items():
        # A wide 64-bit vector takes a second location, which has no attribute of its own.
        if location in formats or word.scalar.bits < 64 or location - 1 not in formats:
            yield f"{vertex} reads {vertex.name_of(word.variable)} at location {location}", word, formats.get(location)


@graphics_rule("Input-07904", VERTEX_INPUT, PRE_RASTERIZATION)
def _attributes_exist(pipeline: Pipeline) -> Iterator[str]:
    if not pipeline.device.has("vertexAttributeRobustness", "maintenance9"):
        yield from (f"{read}, which has no attribute" for read, _, format in _attributes(pipeline) if format is None)


@graphics_rule("Input-08733", VERTEX_INPUT, PRE_RASTERIZATION)
def _attribute_types(pipeline: Pipeline) -> Iterator[str]:
    for read, word, format in () if pipeline.device.has("legacyVertexAttributes") else _attributes(pipeline):
        if format:
            kind = {"SINT": "int", "UINT": "uint"}.get(schema.formats()[format].components[0][2], "float")
            if not word.type_name.startswith(kind):
                yield f"{read} as {word.type_name}, but the attribute's format is {format.name}"

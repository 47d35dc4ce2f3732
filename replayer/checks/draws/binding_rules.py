"""Shaders must be bound, and so must all that they use."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from replayer.checks.draws.facts import Layout
from replayer.checks.draws.situation import BOTH, DISPATCHES, Situation, draw_rule
from replayer.objects.accesses import STAGE_NAMES
from replayer.shader.interface import LOCATION
from replayer.shader.program import Shader
from vkcapture.schema.enums import ShaderStageFlags as Stage

_STAGES_TO_BIND = {
    "None-08684": (Stage.VERTEX, "shaderObject"),
    "None-08685": (Stage.TESSELLATION_CONTROL, "tessellationShader"),
    "None-08686": (Stage.TESSELLATION_EVALUATION, "tessellationShader"),
    "None-08687": (Stage.GEOMETRY, "geometryShader"),
    "None-08688": (Stage.FRAGMENT, "shaderObject"),
    "None-08689": (Stage.TASK_EXT, "taskShader"),
    "None-08690": (Stage.MESH_EXT, "meshShader"),
}


@draw_rule("None-08606", BOTH)
def _pipeline(draw: Situation) -> Iterator[str]:
    if not draw.bound.pipeline and not draw.device.has("shaderObject"):
        yield f"no {'compute' if draw.command.startswith(DISPATCHES) else 'graphics'} pipeline is bound"


@draw_rule("None-10743", DISPATCHES)
def _compute_shader(draw: Situation) -> Iterator[str]:
    if not draw.bound.pipeline and draw.device.has("shaderObject") and not draw.objects:
        yield "neither a compute pipeline nor a compute shader is bound"


def _stage(stage: Stage, feature: str, draw: Situation) -> Iterator[str]:
    needed = not draw.bound.pipeline and draw.device.has("shaderObject") and draw.device.has(feature)
    if needed and stage not in dict(draw.bound.shaders):
        yield f"no pipeline is bound, and the {stage.name} stage was given neither a shader nor VK_NULL_HANDLE"


for _vuid, _row in _STAGES_TO_BIND.items():
    draw_rule(_vuid)(partial(_stage, *_row))


@draw_rule("nextStage-10745")
def _next_stage(draw: Situation) -> Iterator[str]:
    for one, following in pairwise(draw.objects):
        if not one.made.info.nextStage & (stage := following.made.info.stage):
            yield f"{draw.named('shader', one)} is followed by a {Stage(stage).name} shader, which its nextStage lacks"


def _alike(part: str, words: str, draw: Situation) -> Iterator[str]:
    for one, other in pairwise(draw.objects):
        if getattr(one.layout, part) != getattr(other.layout, part):
            yield f"{draw.named('shader', one)} and {draw.named('shader', other)} were made with different {words}"


draw_rule("None-08878")(partial(_alike, "push_ranges", "push constant ranges"))
draw_rule("None-08879")(partial(_alike, "sets", "set layouts"))


def _layout(draw: Situation) -> Layout | None:
    owner = draw.bound.pipeline or next(iter(draw.objects), None)
    return owner.layout if owner else None


def _user(draw: Situation, shader: Shader) -> str:
    return f"the {STAGE_NAMES[shader.model].replace('_', ' ')} shader of {draw.subject}"


@draw_rule("None-08600", BOTH)
def _sets(draw: Situation) -> Iterator[str]:
    users = {slot.set: shader for shader in reversed(draw.shaders) for slot in shader.program.slots}
    if (layout := _layout(draw)) is None:
        return
    for number, shader in sorted(users.items()):
        bound = draw.bound.sets[number] if number < len(draw.bound.sets) else None
        start = f"{_user(draw, shader)} uses set {number}"
        if bound is None:
            yield f"{start}, which is not bound"
        elif bound.disturbed_by is not None:
            yield f"{start}, which was disturbed when set {bound.disturbed_by} was bound with an incompatible layout"
        elif difference := bound.layout.difference(layout, number):
            yield f"{start}, which was bound with a layout that is not compatible with the shader's: {difference}"


@draw_rule("None-08601", BOTH)
def _push_constants(draw: Situation) -> Iterator[str]:
    layout, pushed = _layout(draw), draw.bound.pushed
    users = [each for each in draw.shaders if any(v.args[0] == "PushConstant" for v in each.program.variables)]
    if not users or not layout or layout.push_ranges in pushed:
        return
    if pushed:
        yield f"{_user(draw, users[0])} uses push constants, which were pushed through a layout with other ranges"
    elif not draw.device.has("maintenance4"):  # With it they are merely undefined.
        yield f"{_user(draw, users[0])} uses push constants, but none were pushed"


def _fetched(draw: Situation) -> Iterator[tuple[int, int]]:
    """Each binding that the vertex shader reads, with one of its locations."""
    shader = draw.state.vertex_shader
    if shader and "Mesh" not in draw.command and (draw.bound.pipeline or draw.objects):
        read = {cell.key.number // 4 for cell in shader.program.input_cells if cell.key.name == LOCATION}
        attributes = reversed(draw.state.vertex_attributes)
        yield from sorted({each.binding: each.location for each in attributes if each.location in read}.items())


@draw_rule("None-04007")
def _vertex_buffers(draw: Situation) -> Iterator[str]:
    for binding, location in _fetched(draw):
        if binding not in draw.bound.vertex_buffers:
            yield f"location {location} of {draw.subject} is read from vertex binding {binding}, which has no buffer"


@draw_rule("None-04008")
def _null_buffers(draw: Situation) -> Iterator[str]:
    for binding, location in () if draw.device.has("nullDescriptor") else _fetched(draw):
        if binding in draw.bound.null_buffers:
            yield f"location {location} is read from vertex binding {binding}, which is null without nullDescriptor"


@draw_rule("None-07312")
def _index_buffer(draw: Situation) -> Iterator[str]:
    if "Indexed" in draw.command and not draw.bound.index_buffer and not draw.device.has("maintenance6"):
        yield "no index buffer is bound"

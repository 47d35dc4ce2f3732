"""The instructions by which geometry, task and mesh shaders hand over what they make."""

from replayer.errors import InvalidError
from replayer.shader import variables
from replayer.shader.abi import VERTEX_STREAMS
from replayer.shader.binary import Instruction
from replayer.shader.lowering import HANDLERS, Lowering
from replayer.shader.scope import register


@register(HANDLERS, "OpEmitVertex", "OpEmitStreamVertex")
def _emit_vertex(lowering: Lowering, instruction: Instruction) -> None:
    stream = lowering.number(instruction.args[0]) if instruction.args else 0
    if stream >= VERTEX_STREAMS:
        raise InvalidError(f"a shader emits to vertex stream {stream}")
    lowering.stage.emit_vertex(variables.read_outputs(lowering), stream, lowering.mask)


@register(HANDLERS, "OpEndPrimitive", "OpEndStreamPrimitive")
def _end_primitive(lowering: Lowering, instruction: Instruction) -> None:
    lowering.stage.end_primitive(lowering.mask)


@register(HANDLERS, "OpSetMeshOutputsEXT", "OpEmitMeshTasksEXT")
def _set_counts(lowering: Lowering, instruction: Instruction) -> None:
    lowering.stage.set_counts([lowering.value(id)[0] for id in instruction.args[:3]], lowering.mask)

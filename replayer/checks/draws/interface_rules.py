"""Interfaces that a pipeline would settle, but shader objects and dynamic state leave to the draw."""

from collections.abc import Iterator
from itertools import pairwise

from replayer.checks.draws.facts import Known
from replayer.checks.draws.situation import Situation, draw_rule
from replayer.checks.usage.pipelines.shaders import Stage, Word, place_of
from replayer.shader.interface import LOCATION


class _ObjectStage(Stage):
    def __init__(self, shader: Known, draw: Situation) -> None:
        self.info, self.device, self._code = shader.made.info, draw.device, shader.made.info.pCode


def _inputs(draw: Situation) -> Iterator[tuple[str, Word, Stage, Word | None]]:
    """For each word that a stage reads: that in words, the word, the stage before, and its output there."""
    stages = [_ObjectStage(each, draw) for each in draw.objects]
    for producer, consumer in pairwise(each for each in stages if each.readable):
        for key, word in consumer.consumed.items():
            read = f"{consumer} reads {consumer.name_of(word.variable)} at {place_of(key)}"
            yield read, word, producer, producer.outputs.get(key)


@draw_rule("VUID-RuntimeSpirv-OpEntryPoint-08743")
def _inputs_are_fed(draw: Situation) -> str | None:
    unfed = (f"{read}, where {producer} has no output" for read, _, producer, output in _inputs(draw) if not output)
    return None if draw.state.rasterizer_discard_enable else next(unfed, None)


@draw_rule("VUID-RuntimeSpirv-OpEntryPoint-07754")
def _types_agree(draw: Situation) -> str | None:
    for read, word, producer, output in _inputs(draw):
        if output and (output.scalar.category, output.scalar.bits) != (word.scalar.category, word.scalar.bits):
            return f"{read} as {word.type_name}, and {producer} writes {output.type_name}"
    return None


@draw_rule("Input-07939")
def _attributes_exist(draw: Situation) -> Iterator[str]:
    pipeline, shader = draw.bound.pipeline, draw.state.vertex_shader
    dynamic = "VERTEX_INPUT_EXT" in draw.bound.states and (not pipeline or "VERTEX_INPUT_EXT" in pipeline.dynamic)
    if shader and dynamic and not draw.device.has("vertexAttributeRobustness", "maintenance9"):
        given = {each.location for each in draw.state.vertex_attributes}
        firsts = (cells[0].key for cells in shader.program.inputs.values() if cells)
        for location in sorted({key.number // 4 for key in firsts if key.name == LOCATION} - given):
            yield f"the vertex shader reads location {location}, to which vkCmdSetVertexInputEXT gave no attribute"

"""RenderDoc's pipeline state, in the names and forms of `Event.state`."""

import hashlib
import re
from typing import Any

import renderdoc as rd

_STAGES = {
    "vertex_shader": "vertexShader",
    "tessellation_control_shader": "tessControlShader",
    "tessellation_evaluation_shader": "tessEvalShader",
    "geometry_shader": "geometryShader",
    "fragment_shader": "fragmentShader",
}
_SPELLINGS = {
    "NO_CULL": "NONE", "SOLID": "FILL", "WIREFRAME": "LINE", "ALWAYS_TRUE": "ALWAYS", "LESS_EQUAL": "LESS_OR_EQUAL",
    "GREATER_EQUAL": "GREATER_OR_EQUAL", "INV_SRC_ALPHA": "ONE_MINUS_SRC_ALPHA", "INV_DST_ALPHA": "ONE_MINUS_DST_ALPHA",
    "SRC_COL": "SRC_COLOR", "DST_COL": "DST_COLOR", "INV_SRC_COL": "ONE_MINUS_SRC_COLOR", "MINIMUM": "MIN",
    "INV_DST_COL": "ONE_MINUS_DST_COLOR", "MAXIMUM": "MAX", "REVERSED_SUBTRACT": "REVERSE_SUBTRACT",
}  # fmt: skip


def _name(enumerant: Any) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_\d+CPs", "_", enumerant.name).upper().rstrip("_")
    return _SPELLINGS.get(words, words)


def _format(format: Any) -> str:
    return str(format.Name()).replace("_FLOAT", "_SFLOAT")


def _vertex_input(state: Any) -> dict[str, object]:
    bindings = {each.vertexBufferBinding: each for each in state.vertexInput.bindings}
    attributes = [
        {
            "location": each.location,
            "binding": each.binding,
            "format": _format(each.format),
            "offset": each.byteOffset,
            "input_rate": "INSTANCE" if bindings[each.binding].perInstance else "VERTEX",
        }
        for each in state.vertexInput.attributes
    ]
    return {
        "vertex_attributes": attributes,
        "vertex_strides": [state.vertexInput.vertexBuffers[binding].byteStride for binding in sorted(bindings)],
        "topology": _name(state.inputAssembly.topology),
        "primitive_restart_enable": state.inputAssembly.primitiveRestartEnable,
    }


def _rasterization(state: Any) -> dict[str, object]:
    raster, boxes = state.rasterizer, state.viewportScissor.viewportScissors

    def box(each: Any) -> dict[str, float]:
        return {name: getattr(each, name) for name in ("x", "y", "width", "height")}

    return {
        "viewports": [{**box(each.vp), "min_depth": each.vp.minDepth, "max_depth": each.vp.maxDepth} for each in boxes],
        "scissors": [box(each.scissor) for each in boxes],
        "depth_clamp_enable": raster.depthClampEnable,
        "rasterizer_discard_enable": raster.rasterizerDiscardEnable,
        "polygon_mode": _name(raster.fillMode),
        "cull_mode": _name(raster.cullMode),
        "front_face": "COUNTER_CLOCKWISE" if raster.frontCCW else "CLOCKWISE",
        "depth_bias_enable": raster.depthBiasEnable,
        "line_width": raster.lineWidth,
        "rasterization_samples": state.multisample.rasterSamples,
    }


def _fragment_operations(state: Any) -> dict[str, object]:
    tests, blends = state.depthStencil, state.colorBlend.blends

    def equation(each: Any) -> dict[str, str]:
        return {"source": _name(each.source), "destination": _name(each.destination), "op": _name(each.operation)}

    masks = ("|".join(name for bit, name in enumerate("RGBA") if each.writeMask >> bit & 1) for each in blends)
    return {
        "depth_test_enable": tests.depthTestEnable,
        "depth_write_enable": tests.depthWriteEnable,
        "depth_compare_op": _name(tests.depthFunction),
        "depth_bounds_test_enable": tests.depthBoundsEnable,
        "stencil_test_enable": tests.stencilTestEnable,
        "alpha_to_coverage_enable": state.colorBlend.alphaToCoverageEnable,
        "color_blend_enables": [each.enabled for each in blends],
        "color_blend_equations": [{"color": equation(b.colorBlend), "alpha": equation(b.alphaBlend)} for b in blends],
        "color_write_masks": list(masks),
        "blend_constants": list(state.colorBlend.blendFactor),
    }


def _shader(stage: Any) -> dict[str, str] | None:
    if stage.reflection is None:
        return None
    return {"entry_point": stage.entryPoint, "sha256": hashlib.sha256(stage.reflection.rawBytes).hexdigest()[:12]}


def _arguments(action: Any) -> dict[str, int]:
    instances = {"instanceCount": action.numInstances, "firstInstance": action.instanceOffset}
    if action.flags & rd.ActionFlags.Indexed:
        indices = {"indexCount": action.numIndices, "firstIndex": action.indexOffset, "vertexOffset": action.baseVertex}
        return instances | indices
    return instances | {"vertexCount": action.numIndices, "firstVertex": action.vertexOffset}


def state_of(controller: Any, action: Any) -> dict[str, object]:
    state, textures = controller.GetVulkanPipelineState(), {each.resourceId: each for each in controller.GetTextures()}
    targets = {f"color{index}": textures.get(id) for index, id in enumerate(action.outputs)}
    return {
        **_arguments(action),
        **_vertex_input(state),
        **{name: _shader(getattr(state, stage)) for name, stage in _STAGES.items()},
        **_rasterization(state),
        **_fragment_operations(state),
        **{
            name: {"format": _format(each.format), "width": each.width, "height": each.height, "samples": each.msSamp}
            for name, each in targets.items()
            if each
        },
    }

"""Each dynamic state: where a pipeline would fix it, and when a draw needs it."""

from collections.abc import Mapping
from typing import NamedTuple


class State(NamedTuple):
    member: str
    """Of `VkGraphicsPipelineCreateInfo`."""
    vuid: str
    when: str = ""
    """All of these must hold: a condition of `state_rules`, or else a true field of the draw state."""
    features: str = ""
    """One of these must be enabled."""


_INPUT, _ASSEMBLY, _TESSELLATION = "pVertexInputState", "pInputAssemblyState", "pTessellationState"
_VIEWPORT, _RASTER, _SAMPLES = "pViewportState", "pRasterizationState", "pMultisampleState"
_DEPTH, _BLEND = "pDepthStencilState", "pColorBlendState"
_STIPPLES = "stippledRectangularLines stippledBresenhamLines stippledSmoothLines"

STATES: Mapping[str, State] = {
    "VERTEX_INPUT_EXT": State(_INPUT, "None-04914", "vertex_shader"),
    "VERTEX_INPUT_BINDING_STRIDE": State(_INPUT, "pStrides-04913", "strides"),
    "PRIMITIVE_TOPOLOGY": State(_ASSEMBLY, "None-07842", "vertex_shader"),
    "PRIMITIVE_RESTART_ENABLE": State(_ASSEMBLY, "None-04879", "vertex_shader"),
    "PATCH_CONTROL_POINTS_EXT": State(_TESSELLATION, "None-04875", "tessellation_control_shader"),
    "TESSELLATION_DOMAIN_ORIGIN_EXT": State(_TESSELLATION, "None-07619", "tessellation_evaluation_shader"),
    "VIEWPORT": State(_VIEWPORT, "None-07831", "pipeline rasterizes"),
    "SCISSOR": State(_VIEWPORT, "None-07832", "pipeline rasterizes"),
    "VIEWPORT_WITH_COUNT": State(_VIEWPORT, "viewportCount-03417", "rasterizes"),
    "SCISSOR_WITH_COUNT": State(_VIEWPORT, "scissorCount-03418", "rasterizes"),
    "DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT": State(_VIEWPORT, "None-07639", "", "depthClipControl"),
    "RASTERIZER_DISCARD_ENABLE": State(_RASTER, "None-04876"),
    "LINE_WIDTH": State(_RASTER, "None-08617", "rasterizes lines"),
    "DEPTH_BIAS": State(_RASTER, "None-07834", "rasterizes depth_bias_enable"),
    "DEPTH_BIAS_ENABLE": State(_RASTER, "None-04877", "rasterizes"),
    "CULL_MODE": State(_RASTER, "None-07840", "rasterizes"),
    "FRONT_FACE": State(_RASTER, "None-07841", "rasterizes"),
    "POLYGON_MODE_EXT": State(_RASTER, "None-07621", "rasterizes"),
    "DEPTH_CLAMP_ENABLE_EXT": State(_RASTER, "None-07620", "rasterizes", "depthClamp"),
    "DEPTH_CLIP_ENABLE_EXT": State(_RASTER, "None-07633", "", "depthClipEnable"),
    "RASTERIZATION_STREAM_EXT": State(_RASTER, "None-07630", "geometry_shader", "geometryStreams"),
    "PROVOKING_VERTEX_MODE_EXT": State(_RASTER, "None-07636", "rasterizes vertex_shader", "VK_EXT_provoking_vertex"),
    "LINE_RASTERIZATION_MODE_EXT": State(_RASTER, "None-08666", "rasterizes lines", _STIPPLES),
    "LINE_STIPPLE_ENABLE_EXT": State(_RASTER, "None-08669", "rasterizes lines", _STIPPLES),
    "LINE_STIPPLE": State(_RASTER, "None-07849", "rasterizes line_stipple_enable", _STIPPLES),
    "RASTERIZATION_SAMPLES_EXT": State(_SAMPLES, "None-07622", "rasterizes"),
    "SAMPLE_MASK_EXT": State(_SAMPLES, "None-07623", "rasterizes"),
    "ALPHA_TO_COVERAGE_ENABLE_EXT": State(_SAMPLES, "None-07624", "rasterizes"),
    "ALPHA_TO_ONE_ENABLE_EXT": State(_SAMPLES, "None-07625", "rasterizes", "alphaToOne"),
    "DEPTH_TEST_ENABLE": State(_DEPTH, "None-07843", "rasterizes"),
    "DEPTH_WRITE_ENABLE": State(_DEPTH, "None-07844", "rasterizes depth_test_enable"),
    "DEPTH_COMPARE_OP": State(_DEPTH, "None-07845", "rasterizes depth_test_enable"),
    "DEPTH_BOUNDS_TEST_ENABLE": State(_DEPTH, "None-07846", "rasterizes", "depthBounds"),
    "DEPTH_BOUNDS": State(_DEPTH, "None-07836", "rasterizes depth_bounds_test_enable"),
    "STENCIL_TEST_ENABLE": State(_DEPTH, "None-07847", "rasterizes"),
    "STENCIL_OP": State(_DEPTH, "None-07848", "rasterizes stencil_test_enable"),
    "STENCIL_COMPARE_MASK": State(_DEPTH, "None-07837", "rasterizes stencil_test_enable"),
    "STENCIL_WRITE_MASK": State(_DEPTH, "None-07838", "rasterizes stencil_test_enable"),
    "STENCIL_REFERENCE": State(_DEPTH, "None-07839", "rasterizes stencil_test_enable"),
    "LOGIC_OP_ENABLE_EXT": State(_BLEND, "None-07626", "shades", "logicOp"),
    "LOGIC_OP_EXT": State(_BLEND, "logicOp-04878", "shades logic_op_enable"),
    "COLOR_BLEND_ENABLE_EXT": State(_BLEND, "None-07627", "shades colors"),
    "COLOR_BLEND_EQUATION_EXT": State(_BLEND, "None-10862", "shades blends"),
    "COLOR_WRITE_MASK_EXT": State(_BLEND, "None-07629", "shades colors"),
    "COLOR_WRITE_ENABLE_EXT": State(_BLEND, "None-07749", "shades", "colorWriteEnable"),
    "BLEND_CONSTANTS": State(_BLEND, "None-07835", "shades constants"),
}

STRIDE = "VERTEX_INPUT_BINDING_STRIDE"
INCLUDED_IN = {"VIEWPORT": "VIEWPORT_WITH_COUNT", "SCISSOR": "SCISSOR_WITH_COUNT", STRIDE: "VERTEX_INPUT_EXT"}
"""States that are also a part of a wider one."""


def setter_of(state: str) -> str:
    if state == STRIDE:
        return "vkCmdBindVertexBuffers2"
    return "vkCmdSet" + "".join(word if word == "EXT" else word.title() for word in state.split("_"))


SET_BY = {setter_of(state): state for state in STATES if state != STRIDE} | {
    "vkCmdSetDepthBias2EXT": "DEPTH_BIAS",
    "vkCmdSetColorBlendAdvancedEXT": "COLOR_BLEND_EQUATION_EXT",
}

"""Shapes for `fixtures.scenes.draw_state`, and the forms in which it can give state."""

import numpy as np
import pytest

from fixtures.scenes import draw_state
from fixtures.scenes.geometry import SIDE
from tests.support.raster import picture, vertices_at
from tests.support.scenes import needs

_DYNAMIC = """
    VK_EXT_extended_dynamic_state extendedDynamicState VK_EXT_extended_dynamic_state2 extendedDynamicState2
    extendedDynamicState2LogicOp extendedDynamicState2PatchControlPoints VK_EXT_vertex_input_dynamic_state
    vertexInputDynamicState VK_EXT_extended_dynamic_state3
    """ + " ".join(
    f"extendedDynamicState3{state}"
    for state in """
        TessellationDomainOrigin DepthClampEnable PolygonMode RasterizationSamples SampleMask AlphaToCoverageEnable
        AlphaToOneEnable LogicOpEnable ColorBlendEnable ColorBlendEquation ColorWriteMask DepthClipEnable
        ProvokingVertexMode LineRasterizationMode LineStippleEnable DepthClipNegativeOneToOne""".split()  # noqa: SIM905
)
_LIBRARIES = "VK_KHR_pipeline_library VK_EXT_graphics_pipeline_library graphicsPipelineLibrary"

in_every_form = pytest.mark.parametrize(
    "form",
    [
        "static",
        pytest.param("dynamic", marks=needs(_DYNAMIC)),
        pytest.param("libraries", marks=needs(_LIBRARIES)),
        pytest.param("shader objects", marks=needs("VK_EXT_shader_object shaderObject dynamicRendering")),
    ],
)


def rectangle(left=0, top=0, right=SIDE, bottom=SIDE, color=(1, 1, 1, 1), z=0.5):
    """Two triangles that face the front. `z` may be a pair, for the left and the right."""
    sides = np.array([0, 0, 1, 1, 0, 1])
    points = np.stack([np.where(sides, right, left), np.where([0, 1, 0, 0, 1, 1], bottom, top)], axis=-1)
    return vertices_at(points, color, np.broadcast_to(z, 2)[sides])


def painted(*parts, background=0):
    """A picture in which each `(rows, columns, colour)` is filled in."""
    image = np.full((SIDE, SIDE, 4), background, np.float32)
    for rows, columns, color in parts:
        image[rows, columns] = color
    return image


def colors_of(run, cases, form="static"):
    """Each case's picture of floats."""
    return np.array([picture(parts[0]) for parts in run(draw_state.pictures, cases, form)])


def values_in(results):
    """For each result, the set of its floats."""
    return [set(result.view(np.float32).tolist()) for result in results]


def layer_values(result, layers):
    return values_in(result.reshape(layers, -1))


def dynamic_or_not(test):
    rendering = pytest.param(True, marks=needs("VK_KHR_dynamic_rendering dynamicRendering"))
    return pytest.mark.parametrize("dynamic", [False, rendering], ids=["render pass", "dynamic rendering"])(test)


def assert_values(found, expected, tolerance=0):
    """`expected` has a number, or four, for each expression of a scene in `fixtures.scenes.lookups`."""
    values = dict(zip(expected, found.view(np.float32).reshape(-1, 4).tolist(), strict=True))
    wrong = {
        text: (values[text], value)
        for text, value in expected.items()
        if not np.allclose(values[text], value, 0, tolerance)
    }
    assert not wrong, wrong

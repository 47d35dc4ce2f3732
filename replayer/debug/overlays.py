"""Pictures to lay over a target, which show where a draw went and what stopped it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.debug.draws import NO_PIXEL, draw_at, subpass_of, uncounted, with_state
from replayer.debug.funnel import Mask, differences, whole
from replayer.debug.texels import Texel, plain_texels
from replayer.device.texels import decode
from replayer.errors import UsageError
from replayer.kernels.abi import Probing
from replayer.kernels.fates import Fate
from replayer.objects import operations as ops
from replayer.objects.images import Surface
from replayer.timeline.replay import FrameReplay
from vkcapture.schema.enums import LineRasterizationMode, PolygonMode

OverlayKind = Literal["changed", "highlight", "wireframe", "depth_test", "stencil_test", "overdraw", "nan"]
Color = tuple[int, int, int]

_MAGENTA, _YELLOW, _GREY = (255, 0, 255), (255, 230, 0), (130, 130, 150)
_GREEN, _RED, _BLUE = (0, 220, 110), (255, 50, 40), (60, 130, 255)
_HEAT = ((20, 40, 160), (0, 150, 220), (0, 200, 110), (190, 220, 0), (255, 150, 0), (255, 50, 40), (255, 255, 255))
_HEAT_FROM = (1, 2, 3, 4, 6, 9, 17)
_DIMMED, _HIDDEN = 150, 235
_STRIPE = 4


class Key(NamedTuple):
    color: Color
    meaning: str
    pixels: int


@dataclass(frozen=True, eq=False)
class Overlay:
    kind: OverlayKind
    pixels: NDArray[np.uint8] = field(repr=False)
    """Rows of RGBA. What is marked is opaque; the rest is black and partly transparent."""
    legend: Sequence[Key]

    def over(self, screen: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Lays it over a picture's `screen`. The result is opaque."""
        alpha, result = self.pixels[..., 3:].astype(np.uint16), np.full_like(screen, 255)
        result[..., :3] = (self.pixels[..., :3] * alpha + screen[..., :3] * (255 - alpha) + 127) // 255
        return result


class _Layer(NamedTuple):
    """A later one is not shown where an earlier one is."""

    where: Mask
    color: Color | None
    """None lets the picture through."""
    text: str
    striped: bool = False


def overlay_of(replay: FrameReplay, kind: OverlayKind, event: int, surface: Surface) -> Overlay:
    if kind not in _KINDS:
        raise UsageError(f"there is no overlay {kind!r}: choose one of {', '.join(_KINDS)}")
    make, shade = _KINDS[kind]
    width, height = surface.extent
    pixels, free, legend = np.zeros((height, width, 4), np.uint8), np.ones((height, width), bool), []
    pixels[..., 3] = shade
    for where, color, text, striped in make(replay, event, surface._replace(slices=1)):
        where = where & free
        free &= ~where
        pixels[where] = (*color, 255) if color else 0
        if striped:
            pixels[where & (np.add.outer(np.arange(height), np.arange(width)) // _STRIPE % 2 == 0), :3] //= 2
        legend.append(Key(color or _GREY, text, int(where.sum())))
    return Overlay(kind, pixels, legend)


def _marks(
    replay: FrameReplay, works: Sequence[tuple[int, ops.Work]], probing: Probing, surface: Surface
) -> NDArray[np.uint32]:
    width, height = surface.extent
    marks, texel, subpass = np.zeros((height, width, 2), np.uint32), Texel(surface, 0, 0), subpass_of(works[-1][1])
    layers = (texel.layer_in(each.surface) for each in subpass.targets())
    layer = next((each for each in layers if each is not None), min(subpass.drawn_layers, default=0))
    with replay.detour(works[0][0]) as detour:
        detour.device.observe_all(works, probing, (*NO_PIXEL, layer), marks)
    return marks


def _met(marks: NDArray[np.uint32], *fates: Fate) -> Mask:
    return np.asarray(marks[..., 0] & sum(1 << fate for fate in fates) != 0)


def _changed(replay: FrameReplay, event: int, surface: Surface) -> list[_Layer]:
    before = replay.before(event).memory.blocks(whole(surface)).copy()
    changed = differences(before, replay.after(event).memory.blocks(whole(surface)), surface)[0]
    (width, height), (across, down, _) = surface.extent, surface.format.block_extent
    return [_Layer(changed.repeat(down, axis=0).repeat(across, axis=1)[:height, :width], None, "changed")]


def _highlight(replay: FrameReplay, event: int, surface: Surface) -> list[_Layer]:
    marks = _marks(replay, [(event, uncounted(draw_at(replay, event)))], Probing.COVERAGE, surface)
    return [
        _Layer(_met(marks, Fate.PASSED), _MAGENTA, "covered"),
        _Layer(
            _met(marks, Fate.SCISSOR, Fate.SAMPLE_MASK, Fate.CLIP_DISTANCE), _BLUE, "scissored, masked or clipped", True
        ),
        _Layer(_met(marks, Fate.CULLED), _GREY, "culled", True),
    ]


def _wireframe(replay: FrameReplay, event: int, surface: Surface) -> list[_Layer]:
    lines = with_state(
        uncounted(draw_at(replay, event)),
        polygon_mode=PolygonMode.LINE,
        line_width=1.0,
        line_rasterization_mode=LineRasterizationMode.BRESENHAM,
        line_stipple_enable=False,
        sample_mask=0xFFFF_FFFF,
    )
    marks = _marks(replay, [(event, lines)], Probing.COVERAGE, surface)
    edges = _met(marks, Fate.PASSED, Fate.SCISSOR)
    return [_Layer(edges, _YELLOW, "edges"), _Layer(_met(marks, Fate.CULLED), _GREY, "edges of culled faces")]


def _test(failing: Sequence[Fate], replay: FrameReplay, event: int, surface: Surface) -> list[_Layer]:
    marks = _marks(replay, [(event, draw_at(replay, event))], Probing.FRAGMENTS, surface)
    passing = (fate for fate in Fate if fate > max(failing))
    return [_Layer(_met(marks, *passing), _GREEN, "passed"), _Layer(_met(marks, *failing), _RED, "failed", True)]


def _overdraw(replay: FrameReplay, event: int, surface: Surface) -> list[_Layer]:
    """Counts the fragments of a pass up to the event. Outside a pass, it takes the last that drew."""
    plan = replay.plan
    draws = [
        each for each in plan.events[:event] if each.kind == "draw" and each.render_pass and plan.work_of(each.number)
    ]
    render_pass = plan.events[event - 1].render_pass or (draws[-1].render_pass if draws else None)
    works = [(each.number, uncounted(replay.work_of(each.number))) for each in draws if each.render_pass is render_pass]
    counts = _marks(replay, works, Probing.COVERAGE, surface)[..., 1] if works else np.zeros(surface.extent[::-1])
    layers = []
    for color, low, high in zip(_HEAT, _HEAT_FROM, (*_HEAT_FROM[1:], np.inf), strict=True):
        text = f"{low} or more" if high == np.inf else f"{low} to {high - 1}" if high > low + 1 else str(low)
        layers.append(_Layer((counts >= low) & (counts < high), color, text))
    return layers


def _not_finite(replay: FrameReplay, event: int, surface: Surface) -> list[_Layer]:
    values = decode(*plain_texels(replay.after(event), surface)).astype(np.float32)
    tests = ((np.isnan, _RED, "NaN"), (np.isposinf, _GREEN, "+infinity"), (np.isneginf, _BLUE, "-infinity"))
    return [_Layer(np.asarray(test(values).any(axis=(0, -1))), color, text) for test, color, text in tests]


_KINDS: dict[OverlayKind, tuple[Callable[[FrameReplay, int, Surface], list[_Layer]], int]] = {
    "changed": (_changed, _HIDDEN),
    "highlight": (_highlight, _DIMMED),
    "wireframe": (_wireframe, 0),
    "depth_test": (partial(_test, (Fate.DEPTH_BOUNDS, Fate.DEPTH_TEST)), _DIMMED),
    "stencil_test": (partial(_test, (Fate.STENCIL_TEST,)), _DIMMED),
    "overdraw": (_overdraw, _HIDDEN),
    "nan": (_not_finite, _DIMMED),
}
"""For each, what marks it has, and how dark the rest of the picture is."""

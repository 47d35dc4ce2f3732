"""Layouts that have several names: what each means for one aspect."""

from functools import cache

from replayer.objects.passes import COLOR, DEPTH, STENCIL
from vkcapture.schema.enums import ImageLayout

_DRAWN, _READ = ImageLayout.ATTACHMENT_OPTIMAL, ImageLayout.READ_ONLY_OPTIMAL
_MEANINGS: dict[int, dict[int, int]] = {
    ImageLayout.COLOR_ATTACHMENT_OPTIMAL: {COLOR: _DRAWN},
    ImageLayout.SHADER_READ_ONLY_OPTIMAL: {COLOR: _READ},
    ImageLayout.DEPTH_STENCIL_ATTACHMENT_OPTIMAL: {DEPTH: _DRAWN, STENCIL: _DRAWN},
    ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL: {DEPTH: _READ, STENCIL: _READ},
    ImageLayout.DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL: {DEPTH: _READ, STENCIL: _DRAWN},
    ImageLayout.DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL: {DEPTH: _DRAWN, STENCIL: _READ},
    ImageLayout.DEPTH_ATTACHMENT_OPTIMAL: {DEPTH: _DRAWN},
    ImageLayout.DEPTH_READ_ONLY_OPTIMAL: {DEPTH: _READ},
    ImageLayout.STENCIL_ATTACHMENT_OPTIMAL: {STENCIL: _DRAWN},
    ImageLayout.STENCIL_READ_ONLY_OPTIMAL: {STENCIL: _READ},
}


@cache
def meaning_of(layout: int, aspect: int) -> int:
    return _MEANINGS.get(layout, {}).get(aspect, layout)


def is_read_only(layout: int, aspect: int) -> bool:
    return meaning_of(layout, aspect) in (_READ, ImageLayout.SHADER_READ_ONLY_OPTIMAL)


def layout_name(layout: int) -> str:
    return next((each.name for each in ImageLayout if each == layout), str(layout))

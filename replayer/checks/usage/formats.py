"""What rules ask about formats and layouts, and the names that their messages give to values."""

from vkcapture import schema
from vkcapture.schema.enums import ImageAspectFlags, ImageLayout

DEPTH_ONLY_LAYOUTS = frozenset({ImageLayout.DEPTH_ATTACHMENT_OPTIMAL, ImageLayout.DEPTH_READ_ONLY_OPTIMAL})
STENCIL_ONLY_LAYOUTS = frozenset({ImageLayout.STENCIL_ATTACHMENT_OPTIMAL, ImageLayout.STENCIL_READ_ONLY_OPTIMAL})
DEPTH_STENCIL_LAYOUTS = frozenset(
    {
        ImageLayout.DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
        ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL,
        ImageLayout.DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
        ImageLayout.DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    }
)
"""Those that speak of both aspects."""
STARTING_LAYOUTS = frozenset({ImageLayout.UNDEFINED, ImageLayout.PREINITIALIZED})
"""No transition leads to these."""


def component(format: int, letter: str) -> tuple[int, str] | None:
    """The bits and numeric format of a component, such as `D` or `S`."""
    row = schema.formats().get(format)
    return next(((bits, kind) for each, bits, kind in (row.components if row else ()) if each == letter), None)


def has_depth(format: int) -> bool:
    return component(format, "D") is not None


def has_stencil(format: int) -> bool:
    return component(format, "S") is not None


def is_color(format: int) -> bool:
    return format in schema.formats() and not has_depth(format) and not has_stencil(format)


def is_integer(format: int) -> bool:
    """Of a colour format."""
    return is_color(format) and schema.formats()[format].components[0][2] in ("UINT", "SINT")


def aspects_of(format: int) -> int:
    """KeyError if the format is unknown."""
    name, aspect = schema.formats()[format].name, ImageAspectFlags
    planes = (aspect.PLANE_0 | aspect.PLANE_1) * ("PLANE" in name) | aspect.PLANE_2 * ("3PLANE" in name)
    return aspect.DEPTH * has_depth(format) | aspect.STENCIL * has_stencil(format) or aspect.COLOR | planes


def spelled(kind: type[int], value: int) -> str:
    """A value of one of `schema.enums` by its short name, such as `D16_UNORM` or `COLOR|DEPTH`."""
    try:
        return getattr(kind(value), "name", None) or str(value)
    except ValueError:
        return str(value)

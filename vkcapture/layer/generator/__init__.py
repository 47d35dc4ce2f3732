"""Writes the layer's generated C from the schema, with the standard library alone."""

from vkcapture.layer.generator import declarations, entry_points, sample_shaders, structures, tables


def generate() -> dict[str, str]:
    """The text of each file, by name."""
    return {
        "vulkan.h": declarations.header(),
        "hooks.h": entry_points.hooks_header(),
        "structures.h": structures.header(),
        "structures.c": structures.source(),
        "entry_points.c": entry_points.source(),
        "sample_shaders.c": sample_shaders.source(),
        "tables.c": tables.source(),
    }

"""What a descriptor holds, in the specification's words."""

from typing import Any

from replayer.objects.buffers import BufferView, Span
from replayer.objects.descriptors import Descriptor
from replayer.objects.images import ImageView
from replayer.objects.samplers import Sampler
from replayer.session.plain import named, plain
from replayer.session.targets import name_of
from replayer.timeline.events import FramePlan
from vkcapture.schema.enums import SamplerAddressMode, SamplerReductionMode


def span_facts(plan: FramePlan, span: Span | None) -> dict[str, Any] | None:
    if span is None or (buffer := plan.resources.get(span.resource)) is None:
        return None
    return {"name": name_of(plan, buffer), "buffer": buffer.id, "offset": span.offset - buffer.offset}


def descriptor_facts(plan: FramePlan, descriptor: Descriptor, dynamic_offset: int) -> dict[str, Any]:
    held: dict[str, Any] = {}
    if (buffer := descriptor.buffer) and buffer.memory:
        span = buffer.span(descriptor.offset + dynamic_offset, descriptor.range)
        held = (span_facts(plan, span) or {}) | {"range": span.size}
    elif isinstance(view := descriptor.view, BufferView):
        held = (span_facts(plan, view.span) or {}) | {"format": plain(view.format, "format")}
    elif view:
        held = {"name": name_of(plan, view.image), "image": view.image.id, "format": plain(view.format, "format")}
    if descriptor.sampler:
        held["sampler"] = descriptor.sampler.id
    if descriptor.problem:
        held["problem"] = str(descriptor.problem)
    return held


def view_settings(view: ImageView, layout: int) -> dict[str, Any]:
    image = view.image
    settings = {
        "view_type": view.type.name.removeprefix("TYPE_"),
        "extent": [max(size >> view.first_level, 1) for size in image.extent[: image.dimensions]],
        "aspects": plain(view.aspects),
        "first_level": view.first_level,
        "levels": view.levels,
        "first_layer": view.first_layer,
        "layers": min(view.layers, max(image.layers, image.extent[2]) - view.first_layer),
        "layout": named("VkImageLayout", layout)[0],
    }
    swizzle = [own if each.name == "IDENTITY" else each.name for each, own in zip(view.swizzle, "RGBA", strict=True)]
    return settings | ({"swizzle": swizzle} if swizzle != list("RGBA") else {})


def sampler_settings(sampler: Sampler) -> dict[str, Any]:
    """Without those that are off."""
    kind, filters = sampler.kind, ("NEAREST", "LINEAR")
    settings = {
        "mag_filter": filters[kind.magnify_linear],
        "min_filter": filters[kind.minify_linear],
        "mipmap_mode": filters[kind.mipmap_linear],
        "address_modes": plain(kind.address_modes),
        "min_lod": plain(sampler.min_lod),
        "max_lod": plain(sampler.max_lod),
    }
    optional = {
        "mip_lod_bias": (sampler.lod_bias != 0, sampler.lod_bias),
        "max_anisotropy": (kind.anisotropic, sampler.max_anisotropy),
        "compare_op": (sampler.compare_enable, kind.compare_op),
        "border_color": (SamplerAddressMode.CLAMP_TO_BORDER in kind.address_modes, sampler.border_color),
        "reduction_mode": (kind.reduction != SamplerReductionMode.WEIGHTED_AVERAGE, kind.reduction),
        "unnormalized_coordinates": (kind.unnormalized, True),
        "non_seamless_cube_map": (not kind.seamless, True),
    }
    return settings | {name: plain(value) for name, (is_on, value) in optional.items() if is_on}

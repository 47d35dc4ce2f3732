"""`VkRenderingAttachmentInfo`: its layouts and its resolve."""

from collections.abc import Collection
from functools import partial

from replayer.checks.usage.formats import STARTING_LAYOUTS, is_color, is_integer, spelled
from replayer.checks.usage.passes.rendering import layout_of
from replayer.checks.usage.passes.views import View, view_of
from replayer.checks.usage.rules import Complaint, rule
from replayer.checks.usage.subpasses import rendered_samples
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import Format, ImageLayout, ResolveModeFlags

_OF = "VkRenderingAttachmentInfo-imageView-"
_SPECIAL_MODES = (ResolveModeFlags.EXTERNAL_FORMAT_DOWNSAMPLE_ANDROID, ResolveModeFlags.CUSTOM_EXT)
_FOR_OTHER_USES = STARTING_LAYOUTS | {
    ImageLayout.SHADER_READ_ONLY_OPTIMAL,
    ImageLayout.TRANSFER_SRC_OPTIMAL,
    ImageLayout.TRANSFER_DST_OPTIMAL,
}
_REFUSED_LAYOUTS: dict[str, tuple[str, Collection[int]]] = {
    "06135": ("imageLayout", _FOR_OTHER_USES),
    "06145": ("imageLayout", [ImageLayout.PRESENT_SRC_KHR]),
    "06136": ("resolveImageLayout", _FOR_OTHER_USES | {ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL}),
    "06137": ("resolveImageLayout", [ImageLayout.DEPTH_READ_ONLY_OPTIMAL, ImageLayout.STENCIL_READ_ONLY_OPTIMAL]),
    "06142": ("resolveImageLayout", [ImageLayout.READ_ONLY_OPTIMAL]),
    "06146": ("resolveImageLayout", [ImageLayout.PRESENT_SRC_KHR]),
}


def _wrong_layout(member: str, refused: Collection[int], given: Struct, site: Site) -> Complaint:
    if (layout := layout_of(given, member)) is None or layout not in refused:
        return None
    return f"{member} is {spelled(ImageLayout, layout)}, in which a pass cannot write to an image"


for _number, _row in _REFUSED_LAYOUTS.items():
    rule(_OF + _number)(partial(_wrong_layout, *_row))


def _resolved(given: Struct, site: Site) -> View | None:
    """The attachment's view, if it is resolved."""
    return view_of(site, given.imageView) if given.resolveMode else None


def _wrong_mode(integer: bool, mode: int, given: Struct, site: Site) -> Complaint:
    view = _resolved(given, site)
    if not view or given.resolveMode in (mode, *_SPECIAL_MODES):
        return None
    if not is_color(view.info.format) or is_integer(view.info.format) != integer:
        return None
    return (
        f"resolveMode is {spelled(ResolveModeFlags, given.resolveMode)}, but {view.name} is "
        f"{spelled(Format, view.info.format)}, which is resolved by {spelled(ResolveModeFlags, mode)}"
    )


rule(_OF + "06129")(partial(_wrong_mode, False, ResolveModeFlags.AVERAGE))
rule(_OF + "06130")(partial(_wrong_mode, True, ResolveModeFlags.SAMPLE_ZERO))


@rule(_OF + "06861")
def _nothing_to_resolve(given: Struct, site: Site) -> Complaint:
    view, converts = _resolved(given, site), given.resolveMode == ResolveModeFlags.EXTERNAL_FORMAT_DOWNSAMPLE_ANDROID
    if not view or view.image.samples != 1 or converts or rendered_samples(site.holders[-1]):
        return None
    return f"resolveMode is {spelled(ResolveModeFlags, given.resolveMode)}, but {view.name} has only one sample"


@rule(_OF + "06862")
def _no_target(given: Struct, site: Site) -> Complaint:
    if not _resolved(given, site) or given.resolveImageView or rendered_samples(site.holders[-1]):
        return None
    return f"resolveMode is {spelled(ResolveModeFlags, given.resolveMode)}, but resolveImageView is null"


@rule(_OF + "06864")
def _multisampled_target(given: Struct, site: Site) -> Complaint:
    target = view_of(site, given.resolveImageView)
    if not _resolved(given, site) or not target or target.image.samples == 1:
        return None
    return f"resolveImageView ({target.name}) has {target.image.samples} samples, and a resolve writes one"


@rule(_OF + "06865")
def _other_format(given: Struct, site: Site) -> Complaint:
    view, target = _resolved(given, site), view_of(site, given.resolveImageView)
    if not view or not target or given.resolveMode in _SPECIAL_MODES or view.info.format == target.info.format:
        return None
    own, resolved = (spelled(Format, each.info.format) for each in (view, target))
    return f"{view.name} is {own}, but resolveImageView ({target.name}) is {resolved}"

"""Sample counts within a subpass, and its resolves."""

from collections.abc import Callable, Iterator

from replayer.checks.usage.formats import component, has_depth, has_stencil, spelled
from replayer.checks.usage.render_passes.subpasses import lacking_features
from replayer.checks.usage.rules import Complaint, Test, complaints, rule, undecidable
from replayer.checks.usage.subpasses import COLOR, DEPTH, DEPTH_RESOLVE, RESOLVE, Use, uses
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import Format, FormatFeatureFlags, ResolveModeFlags

_MIXED_SAMPLES = ("VK_AMD_mixed_attachment_samples", "VK_NV_framebuffer_mixed_samples")
_DEPTH_RESOLVE = "VkSubpassDescriptionDepthStencilResolve"

undecidable(
    "it depends on a property of Android devices, which a capture does not hold",
    "VkSubpassDescription2-nullColorAttachmentWithExternalFormatResolve-09336",
    "VkSubpassDescription2-nullColorAttachmentWithExternalFormatResolve-09337",
)


def _unequal_samples(subpass: Struct, site: Site, role: str, is_wrong: Callable[[int, int], bool]) -> Iterator[str]:
    """Compares each colour attachment with the first of the role."""
    info = site.create_info
    if other := next(uses(info, subpass, role), None):
        for color in uses(info, subpass, COLOR):
            if is_wrong(color.description.samples, other.description.samples):
                yield f"{color} has {color.description.samples} samples, and {other} has {other.description.samples}"


@rule("VkSubpassDescription-pColorAttachments-06868")
def colors_have_equal_samples(subpass: Struct, site: Site) -> Complaint:
    return None if site.device.has(*_MIXED_SAMPLES) else _unequal_samples(subpass, site, COLOR, int.__ne__)


@rule("VkSubpassDescription-pDepthStencilAttachment-01418")
def depth_has_the_samples_of_colors(subpass: Struct, site: Site) -> Complaint:
    return None if site.device.has(*_MIXED_SAMPLES) else _unequal_samples(subpass, site, DEPTH, int.__ne__)


@rule("VkSubpassDescription-pColorAttachments-01506", "VkSubpassDescription2-pColorAttachments-03070")
def mixed_colors_have_no_more_samples_than_depth(subpass: Struct, site: Site) -> Complaint:
    return _unequal_samples(subpass, site, DEPTH, int.__gt__) if site.device.has(_MIXED_SAMPLES[0]) else None


def _color_resolves(subpass: Struct, site: Site) -> Iterator[tuple[Use | None, Use]]:
    """Each source and its target. A target with an external format has rules of its own."""
    info = site.create_info
    colors = {use.slot: use for use in uses(info, subpass, COLOR)}
    for target in uses(info, subpass, RESOLVE):
        if target.description.format != Format.UNDEFINED:
            yield colors.get(target.slot), target


def _depth_resolves(modes: Struct, site: Site) -> Iterator[tuple[Use | None, Use]]:
    info, subpass = site.create_info, site.holders[-1]
    for target in uses(info, subpass, DEPTH_RESOLVE):
        yield next(uses(info, subpass, DEPTH), None), target


_ResolveTest = Callable[[Use | None, Use, Struct, Site], Complaint]
"""It takes the source, the target, and the structure that asks for the resolve."""


def _resolve_rule(
    *, color: tuple[str, ...] = (), depth: str = "", member: str = DEPTH_RESOLVE
) -> Callable[[_ResolveTest], _ResolveTest]:
    """The numbers of the rule for colour, in versions 1 and 2, and of that for depth and stencil."""

    def add(test: _ResolveTest) -> _ResolveTest:
        def over(resolves: Callable[[Struct, Site], Iterator[tuple[Use | None, Use]]]) -> Test:
            return lambda subject, site: (
                text for pair in resolves(subject, site) for text in complaints(test(*pair, subject, site))
            )

        for version, number in zip(("", "2"), color, strict=False):
            rule(f"VkSubpassDescription{version}-{RESOLVE}-{number}")(over(_color_resolves))
        if depth:
            rule(f"{_DEPTH_RESOLVE}-{member}-{depth}")(over(_depth_resolves))
        return test

    return add


@_resolve_rule(color=("00847", "03065"), depth="03177")
def has_source(source: Use | None, target: Use, subject: Struct, site: Site) -> Complaint:
    return None if source else f"no attachment is given to resolve into {target}"


@_resolve_rule(color=("00848", "03066"), depth="03179")
def source_is_multisampled(source: Use | None, target: Use, subject: Struct, site: Site) -> Complaint:
    return f"{source} is resolved, but has 1 sample" if source and source.description.samples == 1 else None


@_resolve_rule(color=("00849", "03067"), depth="03180")
def target_has_one_sample(source: Use | None, target: Use, subject: Struct, site: Site) -> Complaint:
    samples = target.description.samples
    return f"{target} receives a resolve, but has {samples} samples" if samples != 1 else None


@_resolve_rule(color=("00850", "03068"))
def formats_agree(source: Use | None, target: Use, subject: Struct, site: Site) -> Complaint:
    if source and source.description.format != target.description.format:
        return f"{source} is {source.format}, but is resolved into {target}, which is {target.format}"
    return None


@_resolve_rule(depth="02651")
def target_format_serves(source: Use | None, target: Use, modes: Struct, site: Site) -> Complaint:
    return lacking_features(target, site, FormatFeatureFlags.DEPTH_STENCIL_ATTACHMENT)


@_resolve_rule(depth="03178")
def resolves_something(source: Use | None, target: Use, modes: Struct, site: Site) -> Complaint:
    return None if modes.depthResolveMode or modes.stencilResolveMode else f"both modes for {target} are NONE"


def _aspect_agrees(aspect: str) -> _ResolveTest:
    def test(source: Use | None, target: Use, modes: Struct, site: Site) -> Complaint:
        wanted = component(target.description.format, aspect[0].upper())
        if source and wanted and component(source.description.format, aspect[0].upper()) != wanted:
            return f"{source} is {source.format}, which lacks the {aspect} of {target.format} that {target} receives"
        return None

    return test


def _mode_is_supported(aspect: str) -> _ResolveTest:
    def test(source: Use | None, target: Use, modes: Struct, site: Site) -> Complaint:
        mode, supported = (
            getattr(modes, f"{aspect}ResolveMode"),
            site.device.limit(f"supported{aspect.title()}ResolveModes"),
        )
        if component(target.description.format, aspect[0].upper()) and (mode & ~supported or mode.bit_count() > 1):
            offered = spelled(ResolveModeFlags, supported)
            return f"{aspect}ResolveMode is {spelled(ResolveModeFlags, mode)}; the device offers one of {offered}"
        return None

    return test


_resolve_rule(depth="03181")(_aspect_agrees("depth"))
_resolve_rule(depth="03182")(_aspect_agrees("stencil"))
_resolve_rule(depth="03183", member="depthResolveMode")(_mode_is_supported("depth"))
_resolve_rule(depth="03184", member="stencilResolveMode")(_mode_is_supported("stencil"))


def _unequal_modes(target: Use, modes: Struct, site: Site) -> Complaint:
    format, both = target.description.format, (modes.depthResolveMode, modes.stencilResolveMode)
    if has_depth(format) and has_stencil(format) and both[0] != both[1] and not site.device.limit("independentResolve"):
        depth, stencil = (spelled(ResolveModeFlags, mode) for mode in both)
        return f"depth is resolved by {depth} and stencil by {stencil}, but the device lacks independentResolve"
    return None


@_resolve_rule(depth="03185")
def modes_agree(source: Use | None, target: Use, modes: Struct, site: Site) -> Complaint:
    return None if site.device.limit("independentResolveNone") else _unequal_modes(target, modes, site)


@_resolve_rule(depth="03186")
def modes_agree_or_one_is_none(source: Use | None, target: Use, modes: Struct, site: Site) -> Complaint:
    applies = site.device.limit("independentResolveNone") and modes.depthResolveMode and modes.stencilResolveMode
    return _unequal_modes(target, modes, site) if applies else None

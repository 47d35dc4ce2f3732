"""An image view as an attachment, and the complaints that framebuffers and dynamic rendering share."""

from collections.abc import Callable
from dataclasses import dataclass

from replayer.checks.usage.formats import has_stencil, spelled
from replayer.checks.usage.world import Binding, Site
from replayer.objects.images import REMAINING
from vkcapture import schema
from vkcapture.format import Struct
from vkcapture.schema.enums import (
    ComponentSwizzle,
    ImageAspectFlags,
    ImageCreateFlags,
    ImageType,
    ImageUsageFlags,
    ImageViewType,
)

_IDENTITY = (ComponentSwizzle.R, ComponentSwizzle.G, ComponentSwizzle.B, ComponentSwizzle.A)


@dataclass(frozen=True)
class View:
    name: str
    device: int
    info: Struct
    image: Struct
    """Its image's create info."""
    binding: Binding | None

    @property
    def level(self) -> int:
        return int(self.info.subresourceRange.baseMipLevel)

    @property
    def levels(self) -> int:
        count = self.info.subresourceRange.levelCount
        return int(self.image.mipLevels - self.level if count == REMAINING else count)

    def size(self, axis: int) -> int:
        """An uncompressed view of a compressed image has a texel for each block."""
        rows = (schema.formats().get(each.format) for each in (self.image, self.info))
        stored, viewed = (row.block_extent[axis] if row else 1 for row in rows)
        return int(-(-max(self.image.extent[axis] >> min(self.level, 32), 1) * viewed // stored))

    @property
    def slices(self) -> int:
        """Of the image at the view's level: layers, or depths."""
        return self.size(2) if self.image.imageType == ImageType.TYPE_3D else int(self.image.arrayLayers)

    @property
    def layers(self) -> range:
        first, count = self.info.subresourceRange[-2:]
        return range(first, self.slices if count == REMAINING else first + count)

    def _usages(self) -> tuple[int, int]:
        """Of colour or depth, and of stencil."""
        if own := self.info.chained("VkImageViewUsageCreateInfo"):
            return own.usage, own.usage
        separate = self.image.chained("VkImageStencilUsageCreateInfo")
        return self.image.usage, separate.stencilUsage if separate and has_stencil(
            self.image.format
        ) else self.image.usage

    @property
    def usage(self) -> int:
        """Of any aspect, since an attachment's aspect mask is ignored."""
        main, stencil = self._usages()
        return main | stencil

    @property
    def inherited_usage(self) -> int:
        (main, stencil), aspects = self._usages(), self.info.subresourceRange.aspectMask
        if not aspects & ImageAspectFlags.STENCIL:
            return main
        return main & stencil if aspects & ImageAspectFlags.DEPTH else stencil

    def overlaps(self, other: "View") -> bool:
        """Only if that is certain: where a driver puts a part of an image is not known."""
        ours, theirs = self.layers, other.layers
        same_part = self.level == other.level and max(ours.start, theirs.start) < min(ours.stop, theirs.stop)
        if self.info.image == other.info.image:
            return same_part
        first, second = self.binding, other.binding
        if not first or not second or first.memory != second.memory:
            return False
        if first == second and self.image == other.image:
            return same_part
        whole = all(each.image.mipLevels == 1 and len(each.layers) == each.slices for each in (self, other))
        return whole and max(first.offset, second.offset) < min(each.offset + each.size for each in (first, second))


ViewTest = Callable[[View], str | None]


def view_of(site: Site, id: int | None) -> View | None:
    made = site.made(id)
    if not made or made.call.command != "vkCreateImageView" or not (image := made.uses.get(made.info.image)):
        return None
    by_image = made.id not in site.world.names and image.id in site.world.names
    name = f"the view of {site.named('image', image.id)}" if by_image else site.named("view", made.id)
    return View(name, made.device, made.info, image.info, site.world.bindings.get(image.id))


def lacking(usage: int, *needs: int) -> str | None:
    """Of each need, one bit is enough."""
    missing = [spelled(ImageUsageFlags, need).replace("|", " or ") for need in needs if not usage & need]
    return f"has the usage {spelled(ImageUsageFlags, usage)}, without {', and '.join(missing)}" if missing else None


def many_levels(view: View) -> str | None:
    return f"has {view.levels} mip levels, and an attachment has one" if view.levels != 1 else None


def swizzled(view: View) -> str | None:
    if all(each in (ComponentSwizzle.IDENTITY, own) for each, own in zip(view.info.components, _IDENTITY, strict=True)):
        return None
    swizzle = ", ".join(spelled(ComponentSwizzle, each) for each in view.info.components)
    return f"has the swizzle ({swizzle}), and an attachment can have none"


def volume(view: View) -> str | None:
    is_volume = view.info.viewType == ImageViewType.TYPE_3D
    return "is a 3D view; draw to a volume through a 2D or 2D array view" if is_volume else None


def not_for_multisampled_rendering(view: View) -> str | None:
    if view.image.samples != 1 or view.image.flags & ImageCreateFlags.MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_EXT:
        return None
    return "is drawn to with more samples than its one, but its image lacks MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_EXT"

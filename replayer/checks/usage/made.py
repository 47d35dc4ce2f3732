"""An object, as the call that made it described it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from vkcapture import schema
from vkcapture.format import Call, Struct
from vkcapture.format.values import schema_class
from vkcapture.schema.enums import ImageCreateFlags, ImageType, SwapchainCreateFlagsKHR


@dataclass(frozen=True, eq=False)
class Made:
    """It stays with those who hold it after the object is destroyed, as a pipeline may outlive its render pass."""

    id: int
    call: Call
    info: Struct
    """Its create or allocate info; for a swapchain's image, the `VkImageCreateInfo` that the swapchain implies."""
    uses: Mapping[int, "Made"]
    """The objects that are named anywhere in that, such as a view's image or the modules of a pipeline's stages."""

    @property
    def device(self) -> int:
        return int(self.call.args[0])


@cache
def _places(kind: type[Struct]) -> list[int]:
    """Of the members that can hold a handle."""
    return [
        place
        for place, member in enumerate(kind.type_fields)
        if member.name == "pNext" or member.type in schema.handles or member.type in schema.structs
    ]


def handles_in(structure: Struct) -> Iterator[int]:
    for place in _places(type(structure)):
        value = structure[place]
        for part in value if type(value) in (tuple, list) else [value]:
            if isinstance(part, Struct):
                yield from handles_in(part)
            elif part and isinstance(part, int):
                yield part


def implied_image(swapchain: Struct) -> Struct:
    mutable = bool(swapchain.flags & SwapchainCreateFlagsKHR.MUTABLE_FORMAT_KHR)
    members = {
        "pNext": swapchain.pNext,
        "flags": (ImageCreateFlags.MUTABLE_FORMAT | ImageCreateFlags.EXTENDED_USAGE) * mutable,
        "imageType": ImageType.TYPE_2D,
        "format": swapchain.imageFormat,
        "extent": schema_class("VkExtent3D")((*swapchain.imageExtent, 1)),
        "mipLevels": 1,
        "arrayLayers": swapchain.imageArrayLayers,
        "samples": 1,
        "usage": swapchain.imageUsage,
        "pQueueFamilyIndices": None,
    }
    kind = schema_class("VkImageCreateInfo")
    return kind(members.get(member.name, 0) for member in kind.type_fields)

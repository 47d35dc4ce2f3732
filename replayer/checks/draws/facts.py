"""What draws need to know of layouts, pipelines and shader objects, worked out once for each."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from replayer.checks.draws.dynamic_states import INCLUDED_IN, STATES
from replayer.checks.usage.subpasses import UNUSED
from replayer.checks.usage.world import Made
from replayer.objects.table import items
from vkcapture.format import Struct
from vkcapture.schema.enums import DynamicState, PipelineCreateFlags, ShaderStageFlags
from vkcapture.schema.enums import GraphicsPipelineLibraryFlagsEXT as Subsets

_BEFORE_RASTER, _OUTPUT = Subsets.PRE_RASTERIZATION_SHADERS_EXT, Subsets.FRAGMENT_OUTPUT_INTERFACE_EXT
_SUBSETS = {
    "pVertexInputState": Subsets.VERTEX_INPUT_INTERFACE_EXT,
    "pInputAssemblyState": Subsets.VERTEX_INPUT_INTERFACE_EXT,
    "pTessellationState": _BEFORE_RASTER,
    "pViewportState": _BEFORE_RASTER,
    "pRasterizationState": _BEFORE_RASTER,
    "pMultisampleState": _OUTPUT,
    "pDepthStencilState": Subsets.FRAGMENT_SHADER_EXT,
    "pColorBlendState": _OUTPUT,
}
_STATE_NAMES = {int(state): state.name for state in DynamicState}


@dataclass(frozen=True, eq=False)
class Layout:
    """Layouts that are defined alike are one object."""

    sets: tuple[Hashable, ...]
    """None for a set that is left open."""
    push_ranges: frozenset[tuple[int, ...]]

    def difference(self, other: "Layout", number: int) -> str:
        """What keeps the two from being compatible for that set."""
        if self.push_ranges != other.push_ranges:
            return "their push constant ranges differ"
        if number >= min(len(self.sets), len(other.sets)):
            return f"one of them has no set {number}"
        pairs = enumerate(zip(self.sets[: number + 1], other.sets, strict=False))
        return next((f"they define set {at} differently" for at, (a, b) in pairs if a and b and a != b), "")


_layout = lru_cache(maxsize=4096)(Layout)


def _set_definition(info: Struct) -> Hashable:
    bindings, extra = items(info.pBindings), info.chained("VkDescriptorSetLayoutBindingFlagsCreateInfo")
    flags = items(extra and extra.pBindingFlags) or [0] * len(bindings)
    return info.flags, frozenset(
        (each.binding, each.descriptorType, each.descriptorCount, each.stageFlags, own)
        for each, own in zip(bindings, flags, strict=False)
        if each.descriptorCount
    )


def layout_of(made: Made) -> Layout:
    """Of a pipeline layout or a shader object."""
    sets = (made.uses.get(id) for id in items(made.info.pSetLayouts))
    ranges = frozenset(map(tuple, items(made.info.pPushConstantRanges)))
    return _layout(tuple(each and _set_definition(each.info) for each in sets), ranges)


def _parts(made: Made) -> Iterator[tuple[int, Made]]:
    """The pipeline and its libraries, each with the subsets that it defines."""
    info = made.info
    linked = info.chained("VkPipelineLibraryCreateInfoKHR")
    libraries = items(linked and linked.pLibraries)
    flags = (info.chained("VkPipelineCreateFlags2CreateInfo") or info).flags
    if given := info.chained("VkGraphicsPipelineLibraryCreateInfoEXT"):
        yield given.flags, made
    elif not libraries and not flags & PipelineCreateFlags.LIBRARY_KHR:
        yield sum(Subsets), made
    for id in libraries:
        yield from _parts(made.uses[id]) if id in made.uses else ()


@dataclass(frozen=True, eq=False)
class Known:
    """A pipeline, shader object, layout or render pass."""

    made: Made

    @cached_property
    def layout(self) -> Layout | None:
        if hasattr(self.made.info, "pSetLayouts"):
            return layout_of(self.made)
        own = self.made.uses.get(self.made.info.layout)
        return layout_of(own) if own else None

    def part(self, subset: int) -> Made | None:
        return next((made for subsets, made in _parts(self.made) if subsets & subset), None)

    @cached_property
    def output(self) -> Made:
        """The part that says which pass it is for."""
        return self.part(_OUTPUT) or self.part(_BEFORE_RASTER) or self.made

    @cached_property
    def dynamic(self) -> frozenset[str]:
        return frozenset(
            name
            for subsets, made in _parts(self.made)
            for state in items(made.info.pDynamicState and made.info.pDynamicState.pDynamicStates)
            if (name := _STATE_NAMES.get(state, "")) in STATES and subsets & _SUBSETS[STATES[name].member]
        )

    @cached_property
    def static(self) -> frozenset[str]:
        """The states that binding it overwrites. Those of a structure that is absent or ignored are left alone."""
        given = {
            member for member, subset in _SUBSETS.items() if (made := self.part(subset)) and getattr(made.info, member)
        }
        given -= set(self._ignored())
        kin = {other for pair in INCLUDED_IN.items() if self.dynamic.intersection(pair) for other in pair}
        return frozenset(name for name, state in STATES.items() if state.member in given) - self.dynamic - kin

    def _ignored(self) -> Iterator[str]:
        before = (self.part(_BEFORE_RASTER) or self.made).info
        stages = sum({each.stage for each in items(before.pStages)})
        yield from () if stages & ShaderStageFlags.TESSELLATION_CONTROL else ("pTessellationState",)
        yield from () if stages & ShaderStageFlags.VERTEX else ("pVertexInputState", "pInputAssemblyState")
        raster = before.pRasterizationState
        if raster and raster.rasterizerDiscardEnable and "RASTERIZER_DISCARD_ENABLE" not in self.dynamic:
            yield from ("pViewportState", "pMultisampleState", "pDepthStencilState", "pColorBlendState")
        info = self.output.info
        if render_pass := self.output.uses.get(info.renderPass):
            subpass = render_pass.info.pSubpasses[info.subpass]
            colors, depth = (
                any(each and each.attachment != UNUSED for each in references)
                for references in (items(subpass.pColorAttachments), [subpass.pDepthStencilAttachment])
            )
        else:
            formats = Formats.of(info.chained("VkPipelineRenderingCreateInfo"))
            colors, depth = any(formats.colors), bool(formats.depth or formats.stencil)
        yield from () if colors else ("pColorBlendState",)
        yield from () if depth else ("pDepthStencilState",)


class Formats(NamedTuple):
    """Of dynamic rendering. 0 stands for no attachment."""

    view_mask: int = 0
    colors: tuple[int, ...] = ()
    depth: int = 0
    stencil: int = 0

    @classmethod
    def of(cls, given: Struct | None) -> "Formats":
        if given is None:
            return cls()
        colors = tuple(items(given.pColorAttachmentFormats))
        return cls(given.viewMask, colors, given.depthAttachmentFormat, given.stencilAttachmentFormat)

    def differences(self, other: "Formats", role: str) -> Iterator[tuple[str, int, int]]:
        """Each attachment of `color`, `depth` or `stencil` in words, with the two formats."""
        if role == "color":
            pairs = enumerate(zip(self.colors, other.colors, strict=False))
            yield from ((f"colour attachment {at}", a, b) for at, (a, b) in pairs if a != b)
        elif getattr(self, role) != getattr(other, role):
            yield f"the {role} attachment", getattr(self, role), getattr(other, role)

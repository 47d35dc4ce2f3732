"""A pipeline as its rules see it: with its libraries, and without the state that is ignored."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from replayer.checks.usage.pipelines.shaders import Stage
from replayer.checks.usage.rules import RULES, Complaint, Rule, complaints
from replayer.checks.usage.subpasses import view_masks
from replayer.checks.usage.world import Site, World
from replayer.errors import ReplayError
from vkcapture.format import Struct
from vkcapture.schema.enums import DynamicState, GraphicsPipelineLibraryFlagsEXT, PipelineCreateFlags, ShaderStageFlags

GRAPHICS, COMPUTE = "VkGraphicsPipelineCreateInfo", "VkComputePipelineCreateInfo"
VERTEX_INPUT = GraphicsPipelineLibraryFlagsEXT.VERTEX_INPUT_INTERFACE_EXT
PRE_RASTERIZATION = GraphicsPipelineLibraryFlagsEXT.PRE_RASTERIZATION_SHADERS_EXT
FRAGMENT_SHADER = GraphicsPipelineLibraryFlagsEXT.FRAGMENT_SHADER_EXT
FRAGMENT_OUTPUT = GraphicsPipelineLibraryFlagsEXT.FRAGMENT_OUTPUT_INTERFACE_EXT

_SUBSET_OF = {
    "pVertexInputState": VERTEX_INPUT,
    "pInputAssemblyState": VERTEX_INPUT,
    "pTessellationState": PRE_RASTERIZATION,
    "pViewportState": PRE_RASTERIZATION,
    "pRasterizationState": PRE_RASTERIZATION,
    "pDepthStencilState": FRAGMENT_SHADER,
    "pMultisampleState": FRAGMENT_OUTPUT,
    "pColorBlendState": FRAGMENT_OUTPUT,
}
_SUBSETS = frozenset(_SUBSET_OF.values())

_Subject = TypeVar("_Subject")
_Test = Callable[[_Subject], Complaint]


def flags_of(info: Struct) -> int:
    return int((info.chained("VkPipelineCreateFlags2CreateInfo") or info).flags)


class Use(NamedTuple):
    reference: Struct
    description: Struct


class Subpass(NamedTuple):
    """Unused attachments are left out. Colours and inputs are by their places in the subpass."""

    colors: Mapping[int, Use]
    color_count: int
    depth: Use | None
    inputs: Mapping[int, Use]
    input_aspects: Mapping[int, int]
    view_mask: int

    @classmethod
    def of(cls, render_pass: Struct, number: int) -> "Subpass":
        given, described = render_pass.pSubpasses[number], render_pass.pAttachments or ()

        def uses(references: Sequence[Struct | None] | None) -> dict[int, Use]:
            return {
                place: Use(each, described[each.attachment])
                for place, each in enumerate(references or ())
                if each and each.attachment < len(described)
            }

        inputs = uses(given.pInputAttachments)
        aspects = {place: getattr(use.reference, "aspectMask", 0) for place, use in inputs.items()}
        if chained := render_pass.chained("VkRenderPassInputAttachmentAspectCreateInfo"):
            references = chained.pAspectReferences or ()
            aspects |= {each.inputAttachmentIndex: each.aspectMask for each in references if each.subpass == number}
        mask = view_masks(render_pass)[number]
        depth = uses([given.pDepthStencilAttachment]).get(0)
        return cls(uses(given.pColorAttachments), given.colorAttachmentCount, depth, inputs, aspects, mask)

    @property
    def drawn_to(self) -> list[Use]:
        return [*self.colors.values(), *([self.depth] if self.depth else [])]


class Pipeline:
    def __init__(self, info: Struct, site: Site) -> None:
        self.info, self.device = info, site.device
        self.layout, self.render_pass = site.made(info.layout), site.made(getattr(info, "renderPass", 0))
        self.parts: dict[int, Pipeline] = {}
        """For each subset of graphics state that counts, the pipeline or library that defines it."""
        self.libraries: list[Pipeline] = []
        self.dynamic_states: set[int] = set()
        self.stages: dict[int, Stage] = {}
        if info.type_name == COMPUTE:
            self.own_stages = [Stage(info.stage, site)]
        else:
            self._link(site)

    def _link(self, site: Site) -> None:
        info = self.info
        linked, chosen = map(info.chained, ("VkPipelineLibraryCreateInfoKHR", "VkGraphicsPipelineLibraryCreateInfoEXT"))
        ids = (linked and linked.pLibraries) or ()
        self.libraries = [pipeline_of(made.info, site) for made in map(site.made, ids) if made]
        is_partial = ids or flags_of(info) & PipelineCreateFlags.LIBRARY_KHR
        own = chosen.flags if chosen else 0 if is_partial else sum(_SUBSETS)
        self.dynamic_states.update((info.pDynamicState and info.pDynamicState.pDynamicStates) or ())
        for library in self.libraries:
            self.parts |= library.parts
            self.stages |= library.stages
            self.dynamic_states |= library.dynamic_states
        self.parts |= {subset: self for subset in _SUBSETS if own & subset}
        given = info.pStages if own & (PRE_RASTERIZATION | FRAGMENT_SHADER) else None
        self.own_stages = [Stage(each, site) for each in given or ()]
        self.stages |= {each.info.stage: each for each in self.own_stages}
        if ShaderStageFlags.MESH_EXT in self.stages:
            self.parts.pop(VERTEX_INPUT, None)
        if self.static("pRasterizationState", "rasterizerDiscardEnable", "RASTERIZER_DISCARD_ENABLE"):
            self.parts.pop(FRAGMENT_SHADER, None)
            self.parts.pop(FRAGMENT_OUTPUT, None)

    def is_dynamic(self, *names: str) -> bool:
        """Whether all of these are."""
        return all(DynamicState[name] in self.dynamic_states for name in names)

    def state(self, pointer: str) -> Any:
        part = self.parts.get(_SUBSET_OF[pointer])
        return part and getattr(part.info, pointer)

    def static(self, pointer: str, member: str, *dynamic: str) -> Any:
        """None if the structure is absent, or one of those dynamic states takes the member's place."""
        state = self.state(pointer)
        return getattr(state, member) if state and not any(map(self.is_dynamic, dynamic)) else None

    @cached_property
    def subpass(self) -> Subpass | None:
        """None for dynamic rendering."""
        for part in (self.parts.get(subset) for subset in (FRAGMENT_OUTPUT, FRAGMENT_SHADER, PRE_RASTERIZATION)):
            if part and part.render_pass and part.info.subpass < part.render_pass.info.subpassCount:
                return Subpass.of(part.render_pass.info, part.info.subpass)
        return None

    @property
    def samples(self) -> int | None:
        samples: int | None = self.static("pMultisampleState", "rasterizationSamples", "RASTERIZATION_SAMPLES_EXT")
        return samples

    def shader(self, stage: int) -> Stage | None:
        found = self.stages.get(stage)
        return found if found and found.readable else None

    def brings_together(self, subsets: Sequence[int]) -> bool:
        """Whether it has them all, and none of its libraries has, which would have been judged already."""
        return all(subset in self.parts for subset in subsets) and not (
            subsets and any(all(subset in library.parts for subset in subsets) for library in self.libraries)
        )


_PIPELINES: WeakKeyDictionary[World, dict[int, Pipeline]] = WeakKeyDictionary()


def pipeline_of(info: Struct, site: Site) -> Pipeline:
    known = _PIPELINES.setdefault(site.world, {})
    if id(info) not in known:
        known[id(info)] = Pipeline(info, site)
    return known[id(info)]


def declare(structure: str, vuid: str, test: Callable[[Struct, Site], Complaint]) -> None:
    """A `vuid` of two parts is the structure's own."""

    def guarded(info: Struct, site: Site) -> Iterator[str]:
        try:
            yield from complaints(test(info, site))
        except ReplayError:
            return  # Replay names the shaders that cannot be read.

    name = vuid if vuid.count("-") == 2 else f"{structure}-{vuid}"
    RULES.setdefault(structure, []).append(Rule(f"VUID-{name}", guarded))


def graphics_rule(vuid: str, *subsets: int) -> Callable[[_Test[Pipeline]], _Test[Pipeline]]:
    """It applies to the pipeline in which those subsets of state first meet."""

    def add(test: _Test[Pipeline]) -> _Test[Pipeline]:
        def applied(info: Struct, site: Site) -> Complaint:
            pipeline = pipeline_of(info, site)
            return test(pipeline) if pipeline.brings_together(subsets) else None

        declare(GRAPHICS, vuid, applied)
        return test

    return add


def stage_at(info: Struct, site: Site) -> Stage | None:
    """None for a stage that is ignored, or that belongs to neither a graphics nor a compute pipeline."""
    holder = next((each for each in site.holders if each.type_name in (GRAPHICS, COMPUTE)), None)
    return next((each for each in pipeline_of(holder, site).own_stages if each.info is info), None) if holder else None


def shader_rule(vuid: str, stages: int = ShaderStageFlags.ALL) -> Callable[[_Test[Stage]], _Test[Stage]]:
    """A rule of `VkPipelineShaderStageCreateInfo` on the code of those stages."""

    def add(test: _Test[Stage]) -> _Test[Stage]:
        def applied(info: Struct, site: Site) -> Complaint:
            stage = stage_at(info, site) if info.stage & stages else None
            return test(stage) if stage and stage.readable else None

        declare("VkPipelineShaderStageCreateInfo", vuid, applied)
        return test

    return add

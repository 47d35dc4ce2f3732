"""Subpass dependencies: their ends, stages and accesses."""

from collections.abc import Iterator

from replayer.checks import stages
from replayer.checks.usage.rules import Complaint, Test, rule
from replayer.checks.usage.subpasses import EXTERNAL, scopes_of
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import DependencyFlags, PipelineBindPoint

_IN_SUBPASSES = stages.GRAPHICS | stages.TOP | stages.BOTTOM
_ALL_COMMANDS = stages.stage_mask("ALL_COMMANDS")


def _mask(dependency: Struct, member: str) -> int:
    return int(getattr(scopes_of(dependency), member))


def _stage_names(mask: int) -> str:
    return "|".join(stages.stage_names(mask)) or "NONE"


def _subpass_exists(member: str) -> Test:
    def test(info: Struct, site: Site) -> Iterator[str]:
        for slot, dependency in enumerate(info.pDependencies or ()):
            if info.subpassCount <= (number := getattr(dependency, member)) != EXTERNAL:
                yield f"pDependencies[{slot}] has {member} {number}, but subpassCount is {info.subpassCount}"

    return test


def _stages_are_graphics(end: str) -> Test:
    def test(info: Struct, site: Site) -> Iterator[str]:
        subpasses = enumerate(info.pSubpasses)
        graphics = {number for number, each in subpasses if each.pipelineBindPoint == PipelineBindPoint.GRAPHICS}
        for slot, dependency in enumerate(info.pDependencies or ()):
            number, mask = getattr(dependency, f"{end}Subpass"), _mask(dependency, f"{end}StageMask") & ~_ALL_COMMANDS
            foreign = sum(bit for bit in stages.bits_of(mask) if stages.expanded_stages(bit) & ~_IN_SUBPASSES)
            if foreign and number in graphics:
                yield (
                    f"pDependencies[{slot}] has {_stage_names(foreign)} in {end}StageMask, "
                    f"but subpass {number} runs only graphics stages"
                )

    return test


def _stages_make_the_accesses(end: str) -> Test:
    def test(dependency: Struct, site: Site) -> Complaint:
        mask = _mask(dependency, f"{end}StageMask")
        if wrong := stages.unsupported_accesses(_mask(dependency, f"{end}AccessMask"), mask):
            accesses = "|".join(stages.access_names(wrong))
            return f"{end}AccessMask has {accesses}, which no stage of {end}StageMask ({_stage_names(mask)}) performs"
        return None

    return test


rule("VkRenderPassCreateInfo-pDependencies-06866", "VkRenderPassCreateInfo2-srcSubpass-02526")(
    _subpass_exists("srcSubpass")
)
rule("VkRenderPassCreateInfo-pDependencies-06867", "VkRenderPassCreateInfo2-dstSubpass-02527")(
    _subpass_exists("dstSubpass")
)
rule("VkRenderPassCreateInfo-pDependencies-00837", "VkRenderPassCreateInfo2-pDependencies-03054")(
    _stages_are_graphics("src")
)
rule("VkRenderPassCreateInfo-pDependencies-00838", "VkRenderPassCreateInfo2-pDependencies-03055")(
    _stages_are_graphics("dst")
)
rule("VkSubpassDependency-srcAccessMask-00868", "VkSubpassDependency2-srcAccessMask-03088")(
    _stages_make_the_accesses("src")
)
rule("VkSubpassDependency-dstAccessMask-00869", "VkSubpassDependency2-dstAccessMask-03089")(
    _stages_make_the_accesses("dst")
)


@rule("VkSubpassDependency-srcSubpass-00864", "VkSubpassDependency2-srcSubpass-03084")
def leads_forward(dependency: Struct, site: Site) -> Complaint:
    source, destination = dependency.srcSubpass, dependency.dstSubpass
    return (
        f"it leads backwards, from subpass {source} to subpass {destination}"
        if destination < source != EXTERNAL
        else None
    )


@rule("VkSubpassDependency-srcSubpass-00865", "VkSubpassDependency2-srcSubpass-03085")
def touches_the_pass(dependency: Struct, site: Site) -> Complaint:
    return (
        "both its ends are VK_SUBPASS_EXTERNAL" if dependency.srcSubpass == dependency.dstSubpass == EXTERNAL else None
    )


def _after_own_fragments(dependency: Struct) -> int:
    """The destination stages, if a subpass depends on its own framebuffer-space stages."""
    is_self = dependency.srcSubpass == dependency.dstSubpass != EXTERNAL
    return (
        _mask(dependency, "dstStageMask")
        if is_self and _mask(dependency, "srcStageMask") & stages.FRAMEBUFFER_SPACE
        else 0
    )


@rule("VkSubpassDependency-srcSubpass-02243", "VkSubpassDependency2-srcSubpass-02245")
def self_dependency_is_by_region(dependency: Struct, site: Site) -> Complaint:
    waiting = _after_own_fragments(dependency) & stages.FRAMEBUFFER_SPACE
    if waiting and not dependency.dependencyFlags & DependencyFlags.BY_REGION:
        return (
            f"{_stage_names(waiting)} waits for fragments of its own subpass {dependency.srcSubpass} without BY_REGION"
        )
    return None


@rule("VkSubpassDependency-srcSubpass-06809", "VkSubpassDependency2-srcSubpass-06810")
def self_dependency_stays_in_framebuffer_space(dependency: Struct, site: Site) -> Complaint:
    if waiting := _after_own_fragments(dependency) & ~stages.FRAMEBUFFER_SPACE:
        return f"{_stage_names(waiting)} is not in framebuffer space, but waits for fragments of its own subpass"
    return None

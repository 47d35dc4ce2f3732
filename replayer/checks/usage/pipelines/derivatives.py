"""The flags of a pipeline, and the pipeline that it derives from."""

from collections.abc import Iterator

from replayer.checks.usage.pipelines.model import COMPUTE, GRAPHICS, flags_of
from replayer.checks.usage.rules import rule
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import PipelineCreateFlags as Flags


def _derives(info: Struct) -> bool:
    return bool(flags_of(info) & Flags.DERIVATIVE)


@rule(f"{GRAPHICS}-flags-00764")
def _dispatch_base(info: Struct, site: Site) -> Iterator[str]:
    if flags_of(info) & Flags.DISPATCH_BASE:
        yield "flags has DISPATCH_BASE, which is for compute pipelines"


@rule(f"{GRAPHICS}-flags-00722", f"{COMPUTE}-flags-00697")
def _base_handle(info: Struct, site: Site) -> Iterator[str]:
    if _derives(info) and info.basePipelineIndex == -1:
        if not info.basePipelineHandle:
            yield "it is a derivative with a basePipelineIndex of -1, and basePipelineHandle is null"
        elif (base := site.made(info.basePipelineHandle)) and base.info.type_name != info.type_name:
            yield f"its base, {site.named('pipeline', base.id)}, was made by {base.call.name}"


@rule(f"{GRAPHICS}-flags-00723", f"{COMPUTE}-flags-00698")
def _base_index(info: Struct, site: Site) -> Iterator[str]:
    count = len(site.call.args.pCreateInfos)
    if _derives(info) and not info.basePipelineHandle and not 0 <= info.basePipelineIndex < count:
        yield f"it has no basePipelineHandle, and basePipelineIndex is {info.basePipelineIndex} in a batch of {count}"


@rule(f"{GRAPHICS}-flags-00724", f"{GRAPHICS}-flags-00725", f"{COMPUTE}-flags-00699", f"{COMPUTE}-flags-00700")
def _one_base(info: Struct, site: Site) -> Iterator[str]:
    if _derives(info) and info.basePipelineHandle and info.basePipelineIndex != -1:
        yield f"it has two bases: {site.named('pipeline', info.basePipelineHandle)} and index {info.basePipelineIndex}"


@rule("vkCreateGraphicsPipelines-flags-00720", "vkCreateComputePipelines-flags-00695")
def _base_comes_first(args: Struct, site: Site) -> Iterator[str]:
    for place, info in enumerate(args.pCreateInfos):
        if _derives(info) and info.basePipelineIndex >= place:
            yield f"pCreateInfos[{place}] derives from index {info.basePipelineIndex}, which does not come before it"


@rule("vkCreateGraphicsPipelines-flags-00721", "vkCreateComputePipelines-flags-00696")
def _base_allows(args: Struct, site: Site) -> Iterator[str]:
    for place, info in enumerate(args.pCreateInfos):
        made, index = site.made(info.basePipelineHandle), info.basePipelineIndex
        base = args.pCreateInfos[index] if 0 <= index < place else made and made.info
        if _derives(info) and base and not flags_of(base) & Flags.ALLOW_DERIVATIVES:
            yield f"pCreateInfos[{place}] derives from a pipeline that was made without ALLOW_DERIVATIVES"

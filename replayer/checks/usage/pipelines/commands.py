"""Binding and destroying a pipeline."""

from collections.abc import Iterator
from functools import partial

from replayer.checks.usage.pipelines.fixed_state import sample_locations
from replayer.checks.usage.pipelines.model import COMPUTE, GRAPHICS, Pipeline, Subpass, flags_of, pipeline_of
from replayer.checks.usage.rules import Complaint, rule
from replayer.checks.usage.world import Made, Site
from vkcapture.format import Struct
from vkcapture.schema.enums import CommandPoolCreateFlags, ProvokingVertexModeEXT, QueueFlags
from vkcapture.schema.enums import PipelineBindPoint as Point
from vkcapture.schema.enums import PipelineCreateFlags as Flags


@rule("vkDestroyPipeline-pipeline-00765")
def _in_use(args: Struct, site: Site) -> Complaint:
    return site.in_use("pipeline", args.pipeline)


def _queue(point: Point, args: Struct, site: Site) -> Iterator[str]:
    state = site.commands
    if state and args.pipelineBindPoint == point and not site.device.queue_flags(state.family) & QueueFlags[point.name]:
        yield f"the command buffer is for queue family {state.family}, which lacks {point.name}"


def _kind(point: Point, structure: str, args: Struct, site: Site) -> Iterator[str]:
    if args.pipelineBindPoint == point and (made := site.made(args.pipeline)) and made.info.type_name != structure:
        yield f"{site.named('pipeline', made.id)} is bound to {point.name}, but was made by {made.call.name}"


rule("vkCmdBindPipeline-pipelineBindPoint-00777")(partial(_queue, Point.COMPUTE))
rule("vkCmdBindPipeline-pipelineBindPoint-00778")(partial(_queue, Point.GRAPHICS))
rule("vkCmdBindPipeline-pipelineBindPoint-00779")(partial(_kind, Point.COMPUTE, COMPUTE))
rule("vkCmdBindPipeline-pipelineBindPoint-00780")(partial(_kind, Point.GRAPHICS, GRAPHICS))


@rule("vkCmdBindPipeline-pipeline-03382")
def _library(args: Struct, site: Site) -> Iterator[str]:
    if (made := site.made(args.pipeline)) and flags_of(made.info) & Flags.LIBRARY_KHR:
        yield f"{site.named('pipeline', made.id)} is a library, which can only be linked"


@rule("vkCmdBindPipeline-None-02323")
def _during_feedback(args: Struct, site: Site) -> Iterator[str]:
    if site.commands and site.commands.transform_feedback:
        yield f"{site.named('pipeline', args.pipeline)} is bound while transform feedback is active"


def _protection(is_protected: bool, flag: Flags, args: Struct, site: Site) -> Iterator[str]:
    made, buffer = site.made(args.pipeline), site.made(args.commandBuffer)
    if made and buffer and flags_of(made.info) & flag and site.device.has("pipelineProtectedAccess"):
        pool = buffer.uses[buffer.info.commandPool]
        if bool(pool.info.flags & CommandPoolCreateFlags.PROTECTED) == is_protected:
            state = "protected" if is_protected else "not protected"
            yield f"{site.named('pipeline', made.id)} has {flag.name}, and the command buffer is {state}"


rule("vkCmdBindPipeline-pipelineProtectedAccess-07408")(partial(_protection, True, Flags.NO_PROTECTED_ACCESS))
rule("vkCmdBindPipeline-pipelineProtectedAccess-07409")(partial(_protection, False, Flags.PROTECTED_ACCESS_ONLY))


def _graphics(made: Made | None, site: Site) -> Pipeline | None:
    return pipeline_of(made.info, site) if made and made.info.type_name == GRAPHICS else None


@rule("vkCmdBindPipeline-pipeline-00781")
def _same_samples(args: Struct, site: Site) -> Iterator[str]:
    state = site.commands
    if not state or not state.render_pass or site.device.has("variableMultisampleRate"):
        return
    new, old = (
        _graphics(each, site) for each in (site.made(args.pipeline), state.subpass_pipelines.get(Point.GRAPHICS))
    )
    differ = new and old and new.samples and old.samples not in (None, new.samples)
    if new and old and differ and not Subpass.of(state.render_pass.info, state.subpass).drawn_to:
        yield (
            f"{site.named('pipeline', args.pipeline)} has {new.samples} samples and the one before it {old.samples}, "
            "which in a subpass without attachments needs the feature variableMultisampleRate"
        )


def _provoking_vertex(pipeline: Pipeline | None) -> str | None:
    state = pipeline and not pipeline.is_dynamic("PROVOKING_VERTEX_MODE_EXT") and pipeline.state("pRasterizationState")
    if not state:
        return None
    given = state.chained("VkPipelineRasterizationProvokingVertexStateCreateInfoEXT")
    return ProvokingVertexModeEXT(given.provokingVertexMode if given else 0).name


@rule("vkCmdBindPipeline-pipelineBindPoint-04881")
def _same_provoking_vertex(args: Struct, site: Site) -> Iterator[str]:
    state = site.commands
    if state and (state.begin_pass or state.inheritance) and site.device.has("VK_EXT_provoking_vertex"):
        pair = (site.made(args.pipeline), state.pipelines.get(Point.GRAPHICS))
        new, old = (_provoking_vertex(_graphics(each, site)) for each in pair)
        if new and old and new != old and not site.device.limit("provokingVertexModePerPipeline"):
            yield (
                f"{site.named('pipeline', args.pipeline)} changes the provoking vertex from {old} to {new} inside a "
                "pass, and the device lacks provokingVertexModePerPipeline"
            )


@rule("vkCmdBindPipeline-variableSampleLocations-01525")
def _announced_locations(args: Struct, site: Site) -> Iterator[str]:
    state, pipeline = site.commands, _graphics(site.made(args.pipeline), site)
    if not (state and state.begin_pass and state.render_pass and pipeline) or pipeline.is_dynamic(
        "SAMPLE_LOCATIONS_EXT"
    ):
        return
    if (locations := sample_locations(pipeline)) and not site.device.limit("variableSampleLocations"):
        given = state.begin_pass.args.pRenderPassBegin.chained("VkRenderPassSampleLocationsBeginInfoEXT")
        if (state.subpass, locations) not in ((given and given.pPostSubpassSampleLocations) or ()):
            yield (
                f"the pass was not begun with the sample locations of {site.named('pipeline', args.pipeline)} for "
                f"subpass {state.subpass}, and the device lacks variableSampleLocations"
            )

"""Pipeline caches. Their data is the driver's own, so only its header can be judged."""

import struct
from collections.abc import Iterator

from replayer.checks.usage.rules import rule, undecidable
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import PipelineCacheHeaderVersion

_HEADER_BYTES = 32

undecidable(
    "a capture does not hold allocation callbacks",
    "vkDestroyPipeline-pipeline-00766",
    "vkDestroyPipeline-pipeline-00767",
    "vkDestroyPipelineCache-pipelineCache-00771",
    "vkDestroyPipelineCache-pipelineCache-00772",
)


@rule("VkPipelineCacheCreateInfo-initialDataSize-00768")
def _whole(info: Struct, site: Site) -> Iterator[str]:
    if 0 < info.initialDataSize < _HEADER_BYTES:
        yield f"initialDataSize is {info.initialDataSize}, and the header of a cache alone has {_HEADER_BYTES} bytes"


@rule("VkPipelineCacheCreateInfo-initialDataSize-00769")
def _from_a_driver(info: Struct, site: Site) -> Iterator[str]:
    if info.initialDataSize and not info.pInitialData:
        yield f"initialDataSize is {info.initialDataSize}, but pInitialData is null"
    elif len(info.pInitialData or b"") >= _HEADER_BYTES:
        size, version = struct.unpack_from("<2I", info.pInitialData)
        if size < _HEADER_BYTES or version not in list(PipelineCacheHeaderVersion):
            yield f"no driver wrote this data: its header has the size {size} and the version {version}"


@rule("vkMergePipelineCaches-dstCache-00770")
def _not_into_itself(args: Struct, site: Site) -> Iterator[str]:
    if args.dstCache in (args.pSrcCaches or ()):
        yield f"{site.named('cache', args.dstCache)} is both the destination and a source"

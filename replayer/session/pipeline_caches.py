"""The pipeline caches that a program brought along. Replay never depends on them."""

import struct
import sys
from itertools import islice
from typing import NamedTuple

from vkcapture.format import CaptureReader

_CREATE = "vkCreatePipelineCache"
_HEADER = struct.Struct("<4I16s")


class PipelineCache(NamedTuple):
    """Without a `VkPipelineCacheHeaderVersionOne`, all but the size are None."""

    size: int
    vendor_id: int | None = None
    device_id: int | None = None
    uuid: str | None = None


def pipeline_caches(reader: CaptureReader) -> list[PipelineCache]:
    """Those that were created with data. It reads no further than the last creation, which is usually early."""
    count = reader.command_counts.get(_CREATE, 0)
    creations = islice((call for call in reader.calls() if call.name == _CREATE), min(count, sys.maxsize))
    given = (getattr(getattr(call.args, "pCreateInfo", None), "pInitialData", None) for call in creations)
    return [_decoded(data) for data in given if data and isinstance(data, bytes)]


def _decoded(data: bytes) -> PipelineCache:
    header_size, version, vendor_id, device_id, uuid = _HEADER.unpack_from(data.ljust(_HEADER.size, b"\0"))
    if version != 1 or not _HEADER.size <= header_size <= len(data):
        return PipelineCache(len(data))
    return PipelineCache(len(data), vendor_id, device_id, uuid.hex())

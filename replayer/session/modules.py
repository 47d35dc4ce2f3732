"""The shader code in a capture, by the ids and names that users know it by."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from replayer.errors import MALFORMED, UsageError
from replayer.objects.table import HANDLERS, Objects, items
from replayer.shader.program import digest_of
from vkcapture.format import Call, CaptureReader

_CREATING = ("vkCreateShaderModule", "vkCreateShadersEXT", "vkCreateGraphicsPipelines", "vkCreateComputePipelines")
_NAMING = ("vkSetDebugUtilsObjectNameEXT", "vkDebugMarkerSetObjectNameEXT")
ID_DIGITS = 12


class RecordedModule(NamedTuple):
    digest: str
    code: bytes
    origin: int | None
    """The shader module or shader object; None for all that have this code."""


def _code_in(call: Call) -> Iterator[tuple[int, bytes]]:
    args = call.args
    if call.command == "vkCreateShaderModule":
        yield args[-1], args.pCreateInfo.pCode
    elif call.command == "vkCreateShadersEXT":
        yield from ((id, info.pCode) for id, info in zip(items(args.pShaders), args.pCreateInfos, strict=False))
    else:
        for info in args.pCreateInfos:
            for stage in items(info.pStages) if hasattr(info, "pStages") else [info.stage]:
                if inline := stage.chained("VkShaderModuleCreateInfo"):
                    yield 0, inline.pCode


class Modules:
    def __init__(self, reader: CaptureReader) -> None:
        self._reader = reader

    @cached_property
    def _catalogue(self) -> tuple[dict[str, bytes], dict[int, str], dict[int, str]]:
        """Code by digest, and digests and names by object. It reads no further than the last call that matters."""
        codes, digests, named = {}, {}, Objects()
        unseen = sum(self._reader.command_counts.get(name, 0) for name in (*_CREATING, *_NAMING))
        calls = (call for call in self._reader.calls() if call.command in _CREATING or call.command in _NAMING)
        for _, call in zip(range(unseen), calls, strict=False):
            try:
                if call.command in _NAMING:
                    HANDLERS[call.command](named, call.args)
                for id, code in _code_in(call) if call.command in _CREATING else ():
                    digests[id] = digest = digest_of(code)
                    codes[digest] = code
            except MALFORMED:
                continue  # Replay names the call, wherever its result is used.
        digests.pop(0, None)
        return codes, digests, named.names

    def find(self, wanted: str) -> list[RecordedModule]:
        """By an object's id, else by its name, else by the start of a shader id. Nothing if there is none."""
        codes, digests, names = self._catalogue
        ids = [id for id in digests if str(id) == wanted] or [id for id in digests if names.get(id) == wanted]
        if len({digests[id] for id in ids}) > 1:
            listed = ", ".join(map(str, ids))
            raise UsageError(f"several shaders are named {wanted!r}: choose one by its object's id, {listed}")
        if ids:
            return [RecordedModule(digests[id], codes[digests[id]], id) for id in ids]
        matching = [digest for digest in codes if wanted and digest.startswith(wanted.lower())]
        if len(matching) > 1:
            listed = ", ".join(digest[:ID_DIGITS] for digest in matching)
            raise UsageError(f"several shader ids start with {wanted!r}: {listed}")
        return [RecordedModule(digest, codes[digest], None) for digest in matching]

"""`python3 -m benchmarks.renderdoc.peer.replay FILE` answers questions about a capture, a line of JSON each.

A question is the name of a method of `Replay` and its arguments. Draws count from 0, and a target is a draw and the
number of one of its colour attachments.
"""

import json
import os
import struct
import sys
import time
from collections.abc import Iterator
from typing import Any

import renderdoc as rd

from benchmarks.renderdoc.peer.state import state_of

_STOPS = {
    "backfaceCulled": "culled",
    "depthClipped": "clipped",
    "viewClipped": "clipped",
    "scissorClipped": "scissor",
    "sampleMasked": "sample_mask",
    "shaderDiscarded": "discard",
    "depthBoundsFailed": "depth_bounds",
    "stencilTestFailed": "stencil_test",
    "depthTestFailed": "depth_test",
}
_LETTERS = {rd.VarType.Float: "f", rd.VarType.SInt: "i", rd.VarType.UInt: "I"}


def _flattened(actions: Any) -> Iterator[Any]:
    for action in actions:
        yield action
        yield from _flattened(action.children)


class Replay:
    def __init__(self, path: str) -> None:
        rd.InitialiseReplay(rd.GlobalEnvironment(), [])
        self._file = rd.OpenCaptureFile()
        result = self._file.OpenFile(path, "", None)
        if result.OK():
            result, self._controller = self._file.OpenCapture(rd.ReplayOptions(), None)
        if not result.OK():
            sys.exit(f"RenderDoc cannot replay {path}: {result.Message()}")
        actions = _flattened(self._controller.GetRootActions())
        self._draws = [each for each in actions if each.flags & rd.ActionFlags.Drawcall]

    def _go_to(self, draw: int) -> Any:
        self._controller.SetFrameEvent(self._draws[draw].eventId, False)
        return self._draws[draw]

    def version(self) -> str:
        return str(rd.GetVersionString())

    def draw_count(self) -> int:
        return len(self._draws)

    def state(self, draw: int) -> dict[str, object]:
        return state_of(self._controller, self._go_to(draw))

    def vertices(self, draw: int, instance: int) -> dict[str, list[tuple[float, ...]]]:
        """The vertex shader's outputs for each index of the draw, under `Position` or their location."""
        self._go_to(draw)
        mesh = self._controller.GetPostVSData(instance, 0, rd.MeshDataStage.VSOut)
        data = self._controller.GetBufferData(mesh.vertexResourceId, mesh.vertexByteOffset, 0)
        rows: Any = range(mesh.numIndices)
        if mesh.indexByteStride:
            indices = self._controller.GetBufferData(mesh.indexResourceId, mesh.indexByteOffset, 0)
            rows = struct.unpack_from(f"{mesh.numIndices}{' BH I'[mesh.indexByteStride]}", indices)
        signature = self._controller.GetPipelineState().GetShaderReflection(rd.ShaderStage.Vertex).outputSignature
        columns, offset = {}, 0
        # The position comes first, and each output is aligned as in a storage block.
        for output in sorted(signature, key=lambda each: each.systemValue != rd.ShaderBuiltin.Position):
            layout = struct.Struct(f"{output.compCount}{_LETTERS[output.varType]}")
            offset += -offset % min(layout.size + layout.size % 8 * (layout.size > 8), 16)
            name = output.systemValue.name if output.systemValue else str(output.regIndex)
            places = ((row + mesh.baseVertex) * mesh.vertexByteStride + offset for row in rows)
            columns[name] = [layout.unpack_from(data, place) for place in places]
            offset += layout.size
        return columns

    def _history(self, draw: int, color: int, x: int, y: int) -> Any:
        image = self._draws[draw].outputs[color]
        return self._controller.PixelHistory(image, x, y, rd.Subresource(), rd.CompType.Typeless)

    def history(self, draw: int, color: int, x: int, y: int) -> list[dict[str, object]]:
        """What draws did to the pixel. In a pass of several subpasses RenderDoc has one entry for each draw, and no
        primitive or values; there `after` is read from the image just after the draw."""
        self._go_to(-1)
        numbers, entries = {action.eventId: number for number, action in enumerate(self._draws)}, []
        for each in self._history(draw, color, x, y):
            if each.eventId not in numbers:
                continue
            outcome = next((name for flag, name in _STOPS.items() if getattr(each, flag)), "written")
            entry = {"draw": numbers[each.eventId], "outcome": outcome}
            if each.postMod.IsValid():
                entry |= {"primitive": each.primitiveID, "after": each.postMod.col.floatValue}
                entry |= {"output": each.shaderOut.col.floatValue, "depth": each.shaderOut.depth}
            else:
                self._go_to(numbers[each.eventId])
                image = self._draws[draw].outputs[color]
                picked = self._controller.PickPixel(image, x, y, rd.Subresource(), rd.CompType.Typeless)
                entry["after"] = picked.floatValue
            entries.append(entry)
        return entries

    def seconds_to_read(self, draw: int) -> float:
        start = time.perf_counter()
        self._controller.GetTextureData(self._go_to(draw).outputs[0], rd.Subresource())
        return time.perf_counter() - start

    def seconds_for_history(self, x: int, y: int) -> float:
        self._go_to(-1)
        start = time.perf_counter()
        self._history(-1, 0, x, y)
        return time.perf_counter() - start


def serve(path: str) -> None:
    # The driver and RenderDoc print too, so the answers get standard output to themselves.
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)
        replay = Replay(path)
        for line in sys.stdin:
            method, *arguments = json.loads(line)
            print(json.dumps(getattr(replay, method)(*arguments)), file=answers, flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
    # RenderDoc's own ending waits for threads that a script has no way to stop.
    os._exit(0)

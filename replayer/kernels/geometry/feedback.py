"""Transform feedback. Its draws run on one thread, so primitives arrive in order."""

from dataclasses import dataclass

from replayer.jit.control import span, when
from replayer.jit.function import Module
from replayer.jit.memory import Record, advance, store
from replayer.jit.values import I32, I64, every, integer
from replayer.kernels import abi
from replayer.kernels.abi import Counter
from replayer.kernels.geometry.chain import Chain, Layout, corner_index, define_link, read_vertex
from replayer.shader.interface import Capture, Key


@dataclass(frozen=True)
class TransformFeedback:
    layout: Layout
    corners: int
    captures: tuple[tuple[Key, Capture], ...]

    def emit(self, module: Module) -> None:
        with define_link(module) as chain:
            for stream in sorted({capture.stream for _, capture in self.captures}):
                with when(chain.stream.get("vertex_stream").eq(stream)):
                    self._write(chain, stream)
            chain.pass_on(chain.stream)

    def _write(self, chain: Chain, stream: int) -> None:
        """A primitive is written to all of its stream's buffers, or to none."""
        captures = [(key, capture) for key, capture in self.captures if capture.stream == stream]
        strides = {capture.buffer: capture.stride for _, capture in captures}
        buffers = {
            number: Record(
                abi.FeedbackBuffer, chain.draw.follow("feedback", abi.FeedbackBuffer, number).pointer, fixed=False
            )
            for number in strides
        }
        reach = {number: max(each.offset + 4 for _, each in captures if each.buffer == number) for number in strides}
        with span(0, chain.stream.get("count")) as primitive:
            starts = {number: buffer.get("offset") for number, buffer in buffers.items()}
            fits = every(
                starts[number] + ((self.corners - 1) * stride + max(stride, reach[number]))
                <= buffers[number].get("size")
                for number, stride in strides.items()
            )
            with when(fits):
                with span(0, self.corners) as corner:
                    vertex = chain.stream.get("corners", corner_index(corner, primitive))
                    for key, capture in captures:
                        at = starts[capture.buffer] + corner.resize(I64) * capture.stride + capture.offset
                        store(
                            advance(buffers[capture.buffer].get("data"), at),
                            read_vertex(chain.arena, vertex, self.layout, key, I32),
                        )
                for number, stride in strides.items():
                    buffers[number].set("offset", starts[number] + self.corners * stride)
                chain.count(Counter.WRITTEN + stream, integer(1))

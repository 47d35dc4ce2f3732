"""The kernel that each worker runs for the geometry of a batch."""

from dataclasses import dataclass

from replayer.jit.control import ENTRY, Loop, define, set_float_mode, when
from replayer.jit.function import Module
from replayer.jit.maths import maximum
from replayer.jit.memory import Record, Variable, call, fetch_and_add, gather
from replayer.jit.values import I32, POINTER, integer, select
from replayer.kernels import abi
from replayer.shader.work import is_stopped


@dataclass(frozen=True)
class GeometryJob:
    """Takes chunks in rising order, so each worker's bins are in order. A chunk that fails stops only itself."""

    def emit(self, module: Module) -> None:
        with define(module, ENTRY, [POINTER] * 2) as (batch_pointer, worker_pointer):
            set_float_mode()
            batch, worker = Record(abi.Batch, batch_pointer), Record(abi.Worker, worker_pointer, fixed=False)
            ends, index = batch.get("chunk_ends"), Variable(integer(0))
            worker.set("next_triangle", 0)
            with Loop() as chunks:
                chunks.stop(worker.get("arena_used") > worker.get("arena_goal"))
                chunk = fetch_and_add(batch.address("next_chunk"), integer(1))
                chunks.stop(chunk >= gather(ends, (batch.get("draw_count") - 1) * 4, I32))
                with Loop() as search:
                    search.stop(chunk < gather(ends, index.get() * 4, I32))
                    index.set(index.get() + 1)
                start = select(index.get() > 0, gather(ends, maximum(index.get() - 1, 0) * 4, I32), 0)
                draw = Record(abi.Draw, gather(batch.get("draws"), index.get() * 8, POINTER))
                chunks.repeat(is_stopped(draw.get("meter")))
                for name, value in (("draw", draw.pointer), ("chunk", chunk), ("piece", chunk - start)):
                    worker.set(name, value)
                link = draw.part("links")
                status = call(link.get("kernel"), I32, worker_pointer, link.pointer, worker_pointer)
                with when(status.ne(0)):
                    draw.set("status", status)

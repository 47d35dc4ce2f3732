"""The kernel of a dispatch."""

from dataclasses import dataclass

from replayer.jit.control import ENTRY, define, set_float_mode
from replayer.jit.function import Module
from replayer.jit.memory import Record
from replayer.jit.values import POINTER
from replayer.kernels.workgroup import Dispatch, each_workgroup
from replayer.shader.program import Shader


@dataclass(frozen=True)
class Compute:
    shader: Shader

    def emit(self, module: Module) -> None:
        program = self.shader.program
        with define(module, ENTRY, [POINTER] * 2, lanes=program.lanes) as (job, scratch):
            set_float_mode()
            with each_workgroup(program, Record(Dispatch, job), scratch):
                pass

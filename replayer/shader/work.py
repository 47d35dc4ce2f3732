"""Counts a kernel's work in steps, about one operation on a group of lanes each, and stops it when that is too much.

The count depends only on the SPIR-V that runs, so it is the same on every processor and with any probe. A kernel adds
it up in a register, and settles with its event's `Meter` now and then. That is also when it lets Python interrupt.
"""

from collections.abc import Callable

from replayer.jit.control import when
from replayer.jit.function import current
from replayer.jit.memory import Record, Variable, call, fetch_and_add
from replayer.jit.values import I32, I64, Value, constant
from replayer.shader import abi
from replayer.shader.abi import Status
from replayer.shader.binary import Instruction
from replayer.shader.module import Block
from replayer.shader.scope import Scope
from replayer.shader.types import MAX_LEAVES

RUN_STEPS = 64
"""For starting a shader, and for a triangle in a tile."""
BLOCK_STEPS = 16
"""For each sample of a block of pixels."""
IMAGE_STEPS = 64
"""Also for an atomic, which runs lane by lane."""
PRIMITIVE_STEPS = 128
DRAW_STEPS = 1 << 14

_STEPS_BETWEEN_SETTLING = 1 << 18
_POLL_BITS = 24


class Tally:
    def __init__(self, meter: Value, abort: Callable[[Status], None]) -> None:
        self._meter, self._abort = Record(abi.Meter, meter), abort
        self.control = self._meter.follow("control", abi.Control)
        function = current()
        with function.at(function.prologue):
            self._steps = Variable(constant(I64, 0))
        function.epilogue.append(self._settle)

    @classmethod
    def of(cls, meter: Value, abort: Callable[[Status], None]) -> "Tally":
        """The one of the function being written."""
        function = current()
        if cls not in function.shared:
            function.shared[cls] = cls(meter, abort)
        tally: Tally = function.shared[cls]
        return tally

    def add(self, steps: int) -> None:
        self._steps.set(self._steps.get() + steps)

    def check(self) -> None:
        with when(self._steps.get() >= _STEPS_BETWEEN_SETTLING):
            self._settle()

    def poll(self) -> None:
        call(self.control.get("poll"), I32)

    def _settle(self) -> None:
        steps = self._steps.get()
        self._steps.set(0)
        fetch_and_add(self._meter.address("left"), constant(I64, 0) - steps)
        before = fetch_and_add(self.control.address("steps"), steps)
        with when((before >> _POLL_BITS).ne(before + steps >> _POLL_BITS)):
            self.poll()
        with when(is_stopped(self._meter.pointer)):
            self._abort(Status.TOO_MUCH_WORK)


def steps_of(block: Block, scope: Scope) -> int:
    def steps(instruction: Instruction) -> int:
        if instruction.op.startswith("OpImage") or "Atomic" in instruction.op:
            return IMAGE_STEPS
        return min(scope.type(instruction.type).size, MAX_LEAVES) if instruction.type else 0

    return 1 + sum(map(steps, block.body))


def is_stopped(meter: Value) -> Value:
    control = Record(abi.Control, Record(abi.Meter, meter).get("control"), fixed=False)
    return (Record(abi.Meter, meter, fixed=False).get("left") < 0) | control.get("stop").ne(0)

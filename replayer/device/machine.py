"""What every part of the device works with: memory, the compiler, the workers and the caches of records."""

import ctypes
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from replayer.device.ledgers import Ledger
from replayer.device.memory import Bytes, DeviceMemory, address_of, zeroed
from replayer.device.probes import Probes
from replayer.device.watch import Watch
from replayer.jit.ahead import CompilerAhead
from replayer.jit.compiler import compiler_for
from replayer.jit.pool import Pool
from replayer.jit.target import Cpu
from replayer.shader.abi import Meter, Status
from vkcapture.format.limits import FIXED, Limits

_Value = TypeVar("_Value")
_MAX_REMEMBERED = 1 << 17


class Machine:
    def __init__(self, threads: int | None, cpu: Cpu, limits: Limits, on_poll: Callable[[], None]) -> None:
        self.limits = limits
        self.memory = DeviceMemory(limits)
        compiler = compiler_for(cpu, limits.instructions)
        self.watch = Watch(limits.loop, on_poll)
        self.pool = Pool(threads, compiler)
        self.compiler = CompilerAhead(compiler, self.pool.threads)
        self.probes = Probes()
        self.ledger: Ledger | None = None
        """If there is one, every shader is witnessed."""
        self.remembered: dict[Hashable, Any] = {}
        self._scratch: dict[Hashable, Bytes] = {}
        self.zeros = address_of(self.scratch("zeros", 4096))

    def remember(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        """Records hold raw addresses, of memory and of each other, so they are only ever forgotten all at once."""
        found: _Value | None = self.remembered.get(key)
        if found is None:
            found = self.remembered[key] = make()
        return found

    def forget(self) -> None:
        """No kernel may be running, and no batch waiting."""
        self.remembered.clear()

    def forget_if_full(self) -> None:
        if len(self.remembered) > _MAX_REMEMBERED:
            self.forget()

    def scratch(self, key: Hashable, size: int) -> Bytes:
        """Memory that keeps its contents between uses, unless it has to grow."""
        if key not in self._scratch or len(self._scratch[key]) < size:
            self._scratch[key] = zeroed(size)
        return self._scratch[key]

    def run(self, kernel: int, job: ctypes.Structure, workers: list[int]) -> Status:
        self.watch.start()
        status = self.pool.run(kernel, ctypes.addressof(job), workers, self.watch.control.poll)
        if self.watch.cause:
            raise self.watch.cause
        return Status(status)

    def new_meter(self) -> Meter:
        return Meter(self.limits.work, self.watch.address)

    def fault(self, status: Status) -> str:
        if status == Status.OUT_OF_MEMORY:
            return f"the work needs more room for vertices or variables than the device has; {FIXED}"
        if status == Status.ENDLESS_LOOP:
            return self.limits.refusal("loop", "a shader was stopped, since its count of loop iterations")
        return self.limits.refusal("work", "the event was stopped, since its work")

"""The instruction sets that kernels are compiled for. They differ in speed, never in results."""

import platform
from dataclasses import dataclass
from functools import cache
from typing import Literal

from replayer.errors import UsageError

Cpu = Literal["baseline", "avx2", "native"]

IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
IS_ARM = platform.machine().lower() in ("aarch64", "arm64")


@dataclass(frozen=True)
class Target:
    cpu: str
    features: str
    converts_halves: bool

    @property
    def looks_up(self) -> bool:
        """Whether `lanes.look_up` is available."""
        return "+avx512f" in self.features.split(",")


@cache
def target_for(cpu: Cpu) -> Target:
    import llvmlite.binding as llvm

    host = llvm.get_host_cpu_features()
    if cpu == "native":
        return Target(llvm.get_host_cpu_name(), host.flatten(), IS_ARM or host.get("f16c", False))
    if cpu == "baseline":
        # NumPy's own floor, and the first level that rounds floats without libm.
        return Target("x86-64-v2" if IS_X86 else "generic", "", IS_ARM)
    if cpu != "avx2":
        raise UsageError(f"unknown instruction set {cpu!r}; choose baseline, avx2 or native")
    if not host.get("avx2"):
        raise UsageError("this processor has no AVX2; choose baseline or native")
    return Target("x86-64-v3", "", True)

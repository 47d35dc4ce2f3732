"""From a kernel's description to its address in memory, through the disk cache or LLVM."""

import hashlib
import threading
from collections.abc import Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import llvmlite

from replayer.errors import MALFORMED, InvalidError
from replayer.jit import cache as disk
from replayer.jit.backend import USES_JIT_LINK, Backend, Source
from replayer.jit.control import ENTRY
from replayer.jit.function import Module
from replayer.jit.target import Cpu, Target, target_for
from vkcapture.format.limits import DEFAULT, Limits


class Kernel(Hashable, Protocol):
    """A frozen description of a kernel. Its `repr` names everything that the code depends on."""

    def emit(self, module: Module) -> None:
        """Defines `control.ENTRY`."""


@cache
def _source_digest() -> str:
    """Changes with the code that writes kernels, so a stale one is never loaded."""
    digest = hashlib.sha256(llvmlite.__version__.encode())
    for package in ("jit", "shader", "kernels"):
        for path in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class Compiler:
    def __init__(self, target: Target, instructions: int = DEFAULT.instructions) -> None:
        self.target, self._limits = target, Limits(instructions=instructions)
        self._backend = Backend(target)
        self._linker = self._backend.llvm.create_lljit_compiler(use_jit_link=USES_JIT_LINK, suppress_errors=True)
        self._libraries: dict[str, Any] = {}
        self._addresses: dict[Kernel, int] = {}
        self._lock = threading.RLock()

    def address(self, kernel: Kernel) -> int:
        with self._lock:
            return self.cached(kernel) or self.add(kernel, self.machine_code(self.source_of(kernel)))

    def cached(self, kernel: Kernel) -> int | None:
        """Its address, if it is in memory or on disk."""
        address = self._addresses.get(kernel)
        if address is None and (code := disk.read(key := self._key(kernel))):
            return self._link(kernel, key, code)
        return address

    def add(self, kernel: Kernel, code: bytes) -> int:
        disk.write(key := self._key(kernel), code)
        return self._link(kernel, key, code)

    def source_of(self, kernel: Kernel) -> Source:
        module = Module(self.target, self._limits)
        with _blaming_the_shader():
            kernel.emit(module)
        return Source(module.text(), module.has_coroutines)

    def machine_code(self, source: Source) -> bytes:
        # LLVM can take seconds and heeds no signal, but waiting for another thread does.
        apart = ThreadPoolExecutor(1, "vkcapture-compiler")
        try:
            with _blaming_the_shader():
                return apart.submit(self._backend.machine_code, source).result()
        finally:
            apart.shutdown(wait=False)

    def _key(self, kernel: Kernel) -> str:
        described = f"{_source_digest()} {self.target} {self._limits.instructions} {kernel!r}"
        return hashlib.sha256(described.encode()).hexdigest()[:40]

    def _link(self, kernel: Kernel, key: str, code: bytes) -> int:
        symbol = ENTRY.removeprefix("@")
        with self._lock:
            if key not in self._libraries:
                library = self._backend.llvm.JITLibraryBuilder().add_object_img(code).add_current_process()
                self._libraries[key] = library.export_symbol(symbol).link(self._linker, key)
            address = self._addresses[kernel] = int(self._libraries[key][symbol])
        return address


@contextmanager
def _blaming_the_shader() -> Iterator[None]:
    """Ill-typed SPIR-V makes ill-typed IR, and LLVM's verifier is what finds it."""
    try:
        yield
    except (*MALFORMED, RuntimeError) as error:
        raise InvalidError(f"a shader is malformed: {' '.join(str(error).split())[:200]}") from error


@cache
def compiler_for(cpu: Cpu, instructions: int = DEFAULT.instructions) -> Compiler:
    """Shared by all sessions of a process, since loaded code is never unloaded."""
    return Compiler(target_for(cpu), instructions)

"""From a kernel's description to its address in memory, through the disk cache or LLVM."""

import hashlib
import sys
import threading
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import llvmlite
import llvmlite.binding as llvm

from replayer.errors import MALFORMED, InvalidError
from replayer.jit import cache as disk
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
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        self._target, self._limits = target, Limits(instructions=instructions)
        # The older linker maps each section apart, and aborts if two land over 2 GiB from each other. JITLink keeps
        # an object in one piece; where it is not available, code must be able to reach any address.
        jit_link = sys.platform != "win32"
        self._machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=target.cpu,
            features=target.features,
            opt=2,
            reloc="pic",
            codemodel="small" if jit_link else "large",
            jit=True,
        )
        self._linker = llvm.create_lljit_compiler(use_jit_link=jit_link, suppress_errors=True)
        self._libraries: dict[str, Any] = {}
        self._addresses: dict[Kernel, int] = {}
        self._lock = threading.RLock()

    def address(self, kernel: Kernel) -> int:
        address = self._addresses.get(kernel)
        if address is None:
            with self._lock:
                address = self._addresses[kernel] = self._load(kernel)
        return address

    def _load(self, kernel: Kernel) -> int:
        described = f"{_source_digest()} {self._target} {self._limits.instructions} {kernel!r}"
        key = hashlib.sha256(described.encode()).hexdigest()[:40]
        symbol = ENTRY.removeprefix("@")
        if key not in self._libraries:
            code = disk.read(key)
            if code is None:
                code = self._compile(kernel)
                disk.write(key, code)
            library = llvm.JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol(symbol)
            self._libraries[key] = library.link(self._linker, key)
        return int(self._libraries[key][symbol])

    def _compile(self, kernel: Kernel) -> bytes:
        module = Module(self._target, self._limits)
        try:
            kernel.emit(module)
            parsed = llvm.parse_assembly(module.text(), llvm.create_context())
            parsed.verify()
        except (*MALFORMED, RuntimeError) as error:
            # Ill-typed SPIR-V makes ill-typed IR, and LLVM's verifier is what finds it.
            raise InvalidError(f"a shader is malformed: {' '.join(str(error).split())[:200]}") from error
        parsed.triple = self._machine.triple
        parsed.data_layout = str(self._machine.target_data)
        # LLVM can take seconds and heeds no signal, but waiting for another thread does.
        apart = ThreadPoolExecutor(1, "vkcapture-compiler")
        try:
            return apart.submit(self._machine_code, parsed, module.has_coroutines).result()
        finally:
            apart.shutdown(wait=False)

    def _machine_code(self, parsed: Any, has_coroutines: bool) -> bytes:
        self._optimise(parsed, has_coroutines)
        return bytes(self._machine.emit_object(parsed))

    def _optimise(self, module: Any, has_coroutines: bool) -> None:
        """Kernels arrive inlined, vectorised and hoisted, so a few passes do what -O2 would in far less time."""
        builder = llvm.create_pass_builder(self._machine, llvm.create_pipeline_tuning_options(speed_level=0))
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_aggressive_dce_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, builder)
        if has_coroutines:
            # The passes that split coroutines come only as part of a standard pipeline.
            builder = llvm.create_pass_builder(self._machine, llvm.create_pipeline_tuning_options(speed_level=0))
            builder.getModulePassManager().run(module, builder)


@cache
def compiler_for(cpu: Cpu, instructions: int = DEFAULT.instructions) -> Compiler:
    """Shared by all sessions of a process, since loaded code is never unloaded."""
    return Compiler(target_for(cpu), instructions)

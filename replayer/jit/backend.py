"""From IR to an object file. Run as a program, it does that for the process that started it."""

import os
import queue
import struct
import sys
import threading
from typing import IO, Any, NamedTuple

from replayer.jit.target import Target

# The older linker maps each section apart, and aborts if two land over 2 GiB from each other. JITLink keeps an object
# in one piece; where it is not available, code must be able to reach any address.
USES_JIT_LINK = sys.platform != "win32"
_LENGTH = struct.Struct("<Q")


class Source(NamedTuple):
    text: str
    has_coroutines: bool


class Backend:
    def __init__(self, target: Target) -> None:
        import llvmlite.binding as llvm

        self.llvm = llvm
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        self._machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=target.cpu,
            features=target.features,
            opt=2,
            reloc="pic",
            codemodel="small" if USES_JIT_LINK else "large",
            jit=True,
        )

    def machine_code(self, source: Source) -> bytes:
        """Raises `RuntimeError` if the IR is ill-formed."""
        module = self.llvm.parse_assembly(source.text, self.llvm.create_context())
        module.verify()
        module.triple = self._machine.triple
        module.data_layout = str(self._machine.target_data)
        self._optimise(module, source.has_coroutines)
        return bytes(self._machine.emit_object(module))

    def _pass_builder(self) -> Any:
        return self.llvm.create_pass_builder(self._machine, self.llvm.create_pipeline_tuning_options(speed_level=0))

    def _optimise(self, module: Any, has_coroutines: bool) -> None:
        """Kernels arrive inlined, vectorised and hoisted, so a few passes do what -O2 would in far less time."""
        passes = self.llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_aggressive_dce_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_jump_threading_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._pass_builder())
        if has_coroutines:
            # The passes that split coroutines come only as part of a standard pipeline.
            builder = self._pass_builder()
            builder.getModulePassManager().run(module, builder)


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(_LENGTH.pack(len(message)) + message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    if len(head := pipe.read(_LENGTH.size)) == _LENGTH.size:
        (length,) = _LENGTH.unpack(head)
        if len(message := pipe.read(length)) == length:
            return message
    raise EOFError


def request_for(source: Source) -> bytes:
    return bytes([source.has_coroutines]) + source.text.encode()


def _serve(cpu: str, features: str) -> None:
    """Answers each request with machine code, or with nothing if there is none."""
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        """However the other process ends, this one follows at once, even in the middle of a kernel."""
        try:
            while True:
                requests.put(receive(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    backend = Backend(Target(cpu, features, converts_halves=False))
    send(sys.stdout.buffer, b"")
    while request := requests.get():
        try:
            code = backend.machine_code(Source(request[1:].decode(), bool(request[0])))
        except RuntimeError:
            code = b""
        send(sys.stdout.buffer, code)


if __name__ == "__main__":
    _serve(*sys.argv[1:])

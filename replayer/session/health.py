"""Whether this machine can replay: the compiler and its cache."""

import tempfile

from replayer.jit.cache import cache_directory

Finding = tuple[str, bool, str, str]
"""The fields of `vkcapture.doctor.Finding`, which replay may not import, since it reaches the drivers."""


def examine_replay() -> tuple[Finding, ...]:
    return _compiler(), _cache()


def _compiler() -> Finding:
    try:
        import llvmlite.binding as llvm

        llvm.check_jit_execution()
    except (ImportError, OSError) as error:
        return "compiler", False, str(error), "Reinstall llvmlite, or allow this process executable memory."
    version = ".".join(map(str, llvm.llvm_version_info))
    return "compiler", True, f"LLVM {version} for {llvm.get_host_cpu_name()}", ""


def _cache() -> Finding:
    directory = cache_directory()
    try:
        directory.mkdir(parents=True, exist_ok=True, mode=0o700)
        tempfile.TemporaryFile(dir=directory).close()
        sizes = [entry.stat().st_size for entry in directory.glob("*.kernel")]
    except OSError as error:
        remedy = "Set VKCAPTURE_CACHE_DIR to a folder that can be written. Until then each run compiles anew."
        return "cache", False, f"cannot write {directory}: {error.strerror}", remedy
    return "cache", True, f"{len(sizes)} kernels, {sum(sizes) / 1e6:.1f} MB, in {directory}", ""

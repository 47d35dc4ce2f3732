"""Times the same calls on replay, lavapipe and SwiftShader, and prints Markdown. Exits 1 if a row fails."""

import argparse
import os
import platform
import re
import sys
import tempfile
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.corpus.isolation import WorkError
from benchmarks.speed import processes
from benchmarks.speed.measuring import Bench, cache_variables
from benchmarks.speed.sections import SECTIONS
from benchmarks.speed.workloads import SIZE, TENFOLD, workloads


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("--samples", type=Path, metavar="FOLDER", help="the executables of the public samples")
    add("--lavapipe", type=Path, metavar="ICD", help="its manifest; by default the system's")
    add("--swiftshader", type=Path, metavar="ICD", help="its manifest; by default Chromium's")
    add("--captures", type=Path, metavar="FOLDER", help="keep the recordings here, and use those that are there")
    add("--record-only", action="store_true", help="fill that folder, and measure nothing")
    add("--section", action="append", choices=SECTIONS, help="print only this one; repeatable")
    add("--only", action="append", metavar="GLOB", help="take only the workloads with such a name; repeatable")
    add("--seconds", type=float, default=1.0, help="how long further frames are timed for (%(default)s)")
    add("--patience", type=float, default=20, help="seconds that SwiftShader gets for a workload (%(default)s)")
    return parser


def _machine() -> str:
    name = platform.machine()
    with suppress(OSError):
        name = next(iter(re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())), name)
    return f"{len(os.sched_getaffinity(0))} cores of {name}, Python {platform.python_version()}"


def _run(options: argparse.Namespace, scratch: Path) -> bool:
    chosen = [each for each in workloads(options.samples) if any(fnmatch(each.name, it) for it in options.only or "*")]
    if not chosen:
        raise WorkError(f"no workload is called {' or '.join(options.only)}")
    captures = (options.captures or scratch).absolute()
    for folder in (captures, scratch / "kernels"):
        folder.mkdir(parents=True, exist_ok=True)
    drivers = processes.lavapipe(options.lavapipe), processes.swiftshader(options.swiftshader)
    os.environ.update(drivers[0].variables | cache_variables(scratch))
    if options.record_only:
        for workload in (*chosen, *(tenth for tenth, whole in TENFOLD.values() if whole in chosen)):
            workload.recorded(captures)
        return True
    print(f"At {SIZE}, on {_machine()}.")
    print("\n".join(f"{driver.name}: {driver.version}." for driver in drivers))
    bench = Bench(captures, scratch, options.seconds, options.patience, *drivers)
    results = [SECTIONS[name](bench, chosen) for name in options.section or SECTIONS]
    return all(results)


def main() -> int:
    parser = _parser()
    options = parser.parse_args()
    if options.record_only and not options.captures:
        parser.error("--record-only needs --captures")
    try:
        with tempfile.TemporaryDirectory(prefix="bench-") as scratch, processes.screen() as display:
            os.environ.update(DISPLAY=display, XDG_RUNTIME_DIR=scratch)
            return int(not _run(options, Path(scratch)))
    except (WorkError, OSError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    sys.exit(main())

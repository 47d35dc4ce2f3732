"""Runs tests of the layer under a watcher: `python -m tests.support.watching [WATCHER...] [-- PYTEST ARGUMENTS]`.

A watcher is a sanitizer that the layer is built with, or the validation layer below it. Nothing is suppressed. The
programs and the drivers are not instrumented, so races and leaks count only where the layer's code has a part.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from vkcapture import layer
from vkcapture.layer import compiler, environment

WATCHERS = ("address", "undefined", "thread", "validation")
PRINTED = re.compile(r"Validation Error.*|.*: runtime error: .*")
"""What goes to no log: beside another sanitizer, gcc's UndefinedBehaviorSanitizer writes to standard error."""
_RUNTIMES = {"address": "asan", "undefined": "ubsan", "thread": "tsan"}
_TESTS = ["tests/layer", "tests/scenes", "--watched"]
_WATCHED_FILES = ("test_mid_run", "test_faults", "test_processes", "test_snapshot")
# A crash stays a crash, and a report does not change the exit status, which the tests look at.
# Tests count on large allocations starting as zeros.
_OPTIONS = (
    "symbolize=0:handle_segv=0:exitcode=0:die_after_fork=0:print_stacktrace=1:report_thread_leaks=0:"
    "max_malloc_fill_size=0"
)
_FRAME = re.compile(r"^ +#\d+ .*\((\S+?)\+(0x[0-9a-f]+)\).*$", re.M)
_REPORT_START = re.compile(r"^(?=WARNING: |FATAL: |==\d+== ?ERROR: |Direct leak|Indirect leak|.*runtime error: )", re.M)
_STAND_INS = re.compile(r"lib(.|ub)san\.|libc\.|libzstd\.")
_BACKGROUND = re.compile(r"\s*(Thread T\d+ .*created|Mutex M\d+ .*created|Location is|As if synchronized)")


def build(sanitizers, folder):
    return compiler.build(
        folder / layer.LIBRARY.name, [f"-fsanitize={sanitizers}", "-g1", "-O0", "-fno-omit-frame-pointer"]
    )


def preloaded(sanitizers):
    """The C++ library comes too: a runtime must find its functions at the start, and drivers load it later."""
    names = [*(_RUNTIMES[name] for name in sanitizers.split(",")), "stdc++"]
    asked = [[*compiler.find_compiler(), f"-print-file-name=lib{name}.so{'.6' * ('+' in name)}"] for name in names]
    return ":".join(subprocess.check_output(command, text=True).strip() for command in asked)


def options(folder):
    return {f"{name}SAN_OPTIONS": f"{_OPTIONS}:log_path={folder / 'report'}" for name in ("A", "UB", "T")}


def _is_ours(report):
    if not re.match("WARNING: ThreadSanitizer|Direct leak|Indirect leak", report):
        return "LeakSanitizer: detected" not in report and bool(re.search("ERROR|FATAL|runtime error", report))
    for stack in report.split("\n\n"):
        actors = [module for module, _ in _FRAME.findall(stack) if not _STAND_INS.search(module)]
        if actors and actors[0].endswith(layer.LIBRARY.name) and not _BACKGROUND.match(stack):
            return True
    return False


def take_reports(folder, library):
    """Those that the layer caused since the last time, with its frames named."""

    def named(frame):
        if not frame[1].endswith(library.name):
            return frame[0]
        return "    " + subprocess.check_output(["addr2line", "-pfse", library, frame[2]], text=True).strip()

    reports = []
    for path in sorted(folder.glob("report.*")):
        reports += filter(_is_ours, _REPORT_START.split(path.read_text(errors="replace")))
        path.unlink()
    return [_FRAME.sub(named, report) for report in reports[:3]]


class Watcher:
    """A pytest plugin that gives each recorded process the watcher, and fails a test on its reports."""

    def __init__(self, name, folder, preload):
        self.name, self.folder, self.preload = name, folder, preload

    def pytest_addoption(self, parser):
        parser.addoption("--watched", action="store_true", help="only the tests of pitfalls, faults and late starts")

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, config, items):
        from tests.support import scenes

        def is_wanted(item):
            way = item.callspec.params.get("run", "layer") if hasattr(item, "callspec") else "layer"
            listed = item.get_closest_marker("pitfall") or item.path.stem.startswith(_WATCHED_FILES)
            if self.name == "validation":
                unfit = item.get_closest_marker("unvalidated") or not scenes.can_validate(scenes.needs_of(item))
            else:
                unfit = item.get_closest_marker("unsanitized")
            return way == "layer" and not unfit and (listed or not config.getoption("watched"))

        items[:] = filter(is_wanted, items)

    @pytest.fixture(autouse=True)
    def _watch(self, monkeypatch):
        prepare, library = environment.prepare, self.folder / layer.LIBRARY.name
        if self.name == "validation":
            added = {"VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation"}
        else:
            added = {"LD_PRELOAD": self.preload}
            monkeypatch.setattr(layer, "LIBRARY", library)
        monkeypatch.setattr(environment, "prepare", lambda *given, **named: prepare(*given, **named) | added)
        yield
        if reports := take_reports(self.folder, library):
            pytest.fail("\n".join(reports), pytrace=False)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self):
        report = yield
        if report.when == "call" and (errors := PRINTED.findall(report.capstdout + report.capstderr)):
            report.outcome, report.longrepr = "failed", "\n".join(errors[:3])
        return report


def _run_watched(name, folder, arguments):
    """Scenes are recorded in forks of pytest, so it too starts with the runtime. The tools that it runs do not."""
    preload = os.environ.pop("LD_PRELOAD", "")
    status = pytest.main(
        ["-q", "--tb=short", "-p", "no:cacheprovider", *arguments], [Watcher(name, Path(folder), preload)]
    )
    sys.stdout.flush()
    os._exit(status)


def _watch(name, arguments):
    print(f"== {name}", flush=True)
    with tempfile.TemporaryDirectory(prefix="vkcapture-watch-") as folder:
        env = {**os.environ, "VKCAPTURE_TEST_WATCHER": name}
        if name != "validation":
            build(name, Path(folder))
            env |= options(Path(folder)) | {"LD_PRELOAD": preloaded(name)}
        start = f"from tests.support.watching import _run_watched; _run_watched({name!r}, {folder!r}, {arguments!r})"
        return subprocess.run([sys.executable, "-c", start], env=env).returncode == 0


if __name__ == "__main__":
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    failed = [name for name in sys.argv[1:split] or WATCHERS if not _watch(name, sys.argv[split + 1 :] or _TESTS)]
    sys.exit(f"failed under: {', '.join(failed)}" if failed else 0)

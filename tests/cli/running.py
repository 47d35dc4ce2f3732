"""The command line as a process of its own."""

import os
import pty
import select
import subprocess
import sys
import time
from contextlib import contextmanager

COMMAND = [sys.executable, "-m", "tui"]
_PATIENCE_SECONDS = 120


def vkcapture(*arguments, env=None):
    return subprocess.run([*COMMAND, *map(str, arguments)], env=env, capture_output=True, text=True)


def without_driver():
    return os.environ | dict.fromkeys(("VK_DRIVER_FILES", "VK_ICD_FILENAMES"), os.devnull)


class Terminal:
    def __init__(self, descriptor, process):
        self._descriptor, self.process, self.shown = descriptor, process, b""

    def type(self, keys):
        os.write(self._descriptor, keys)

    def _read_until(self, done):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not done():
            if select.select([self._descriptor], [], [], 0.05)[0]:
                self.shown += os.read(self._descriptor, 1 << 16)
            assert time.monotonic() < deadline, self.shown[-2000:]

    def wait_for(self, text):
        self._read_until(lambda: text in self.shown)

    def wait_for_exit(self):
        self._read_until(lambda: self.process.poll() is not None)
        while select.select([self._descriptor], [], [], 0)[0]:
            self.shown += os.read(self._descriptor, 1 << 16)
        return self.process.returncode


@contextmanager
def in_terminal(command, **variables):
    ours, theirs = pty.openpty()
    env = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    env |= {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24", **variables}
    with subprocess.Popen(list(map(str, command)), stdin=theirs, stdout=theirs, stderr=theirs, env=env) as process:
        try:
            yield Terminal(ours, process)
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)

"""Single keys from the terminal that a recorded program shares."""

import os
import termios
from contextlib import suppress
from typing import Any

_INPUT = 0
_LOCAL_MODES, _CHARACTERS = 3, 6


def is_available() -> bool:
    """Whether standard input is a terminal that this process may read without being stopped."""
    try:
        return os.tcgetpgrp(_INPUT) == os.getpgrp()
    except OSError:
        return False


class Keyboard:
    """Reads nothing and changes nothing unless it `is_available`, which job control can change at any time."""

    def __init__(self) -> None:
        self._before: list[Any] | None = None

    def _take_terminal(self) -> None:
        # A shell puts its own modes back when it stops the job.
        modes = termios.tcgetattr(_INPUT)
        if modes[_LOCAL_MODES] & termios.ICANON:
            self._before = self._before or termios.tcgetattr(_INPUT)
            modes[_LOCAL_MODES] &= ~(termios.ICANON | termios.ECHO)
            modes[_CHARACTERS][termios.VMIN], modes[_CHARACTERS][termios.VTIME] = 1, 0
            termios.tcsetattr(_INPUT, termios.TCSANOW, modes)

    def pressed(self) -> str:
        """The keys since the last call."""
        with suppress(OSError, termios.error):
            if is_available():
                self._take_terminal()
                # Opened anew, so that this read never waits and the program's reads still do.
                terminal = os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK)
                try:
                    return os.read(terminal, 64).decode("ascii", "replace")
                finally:
                    os.close(terminal)
        return ""

    def close(self) -> None:
        if self._before and is_available():
            with suppress(termios.error):
                termios.tcsetattr(_INPUT, termios.TCSANOW, self._before)

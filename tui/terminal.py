"""Which graphics the terminal has, by asking it. This must happen before the UI starts to read the keyboard."""

import os
import re
import select
import struct
import time
from collections.abc import Mapping
from typing import Literal, NamedTuple

VARIABLE = "VKCAPTURE_GRAPHICS"

_PATIENCE_SECONDS = 1.0
_USUAL_CELL = (8, 16)
_LARGEST_CELL = 128
_MOST_COLORS = 256
_ASK_KITTY = "\x1b_Gi=31,s=1,v=1,a=q,t=d,f=24;AAAA\x1b\\"
_ASK_CELL = "\x1b[16t"
_ASK_COLORS = "\x1b[?1;1;0S"
_ASK_ATTRIBUTES = "\x1b[c"
_ERASE_LINE = "\r\x1b[K"
_ATTRIBUTES = re.compile(r"\x1b\[\?([\d;]*)c")


class Graphics(NamedTuple):
    protocol: Literal["kitty", "sixel"]
    cell: tuple[int, int]
    """Its width and height in pixels."""
    colors: int = _MOST_COLORS
    """How many one sixel image may have."""


def detect_graphics(environment: Mapping[str, str] = os.environ, terminal: int = 0) -> Graphics | None:
    """None stands for half blocks. `terminal` is a file descriptor; by default the one of standard input."""
    wanted, name = environment.get(VARIABLE, "").lower(), environment.get("TERM", "")
    # A multiplexer answers for itself, not for the terminal that shows it, and takes kitty's question for a title.
    is_multiplexed = "TMUX" in environment or "ZELLIJ" in environment or name.startswith(("screen", "tmux"))
    is_plain = is_multiplexed or name in ("dumb", "linux") or bool(environment.get("NO_COLOR"))
    is_forced = wanted == "sixel" or (wanted == "kitty" and not is_multiplexed)
    if wanted == "blocks" or (is_plain and not is_forced) or os.name != "posix" or not os.isatty(terminal):
        return None
    answer = _ask(terminal, _ASK_KITTY * (not is_forced) + _ASK_CELL)
    cell = _answered_cell(answer) or _window_cell(terminal) or (_USUAL_CELL if is_forced else None)
    attributes = _ATTRIBUTES.search(answer)
    if cell is None:
        return None
    if wanted == "kitty" or "\x1b_Gi=31;OK" in answer:
        return Graphics("kitty", cell)
    if wanted == "sixel" or (attributes and "4" in attributes[1].split(";")[1:]):
        colors = re.search(r"\x1b\[\?1;0;(\d{1,9})S", _ask(terminal, _ASK_COLORS) if attributes else "")
        return Graphics("sixel", cell, max(min(int(colors[1]), _MOST_COLORS), 2) if colors else _MOST_COLORS)
    return None


def _ask(terminal: int, questions: str) -> str:
    """Nearly every terminal tells its attributes, and answers come in order: so that one ends the wait."""
    import termios
    import tty

    answer, deadline, settings = "", time.monotonic() + _PATIENCE_SECONDS, termios.tcgetattr(terminal)
    try:
        tty.setcbreak(terminal, termios.TCSANOW)
        # A terminal that does not know a question may print it.
        os.write(terminal, (questions + _ASK_ATTRIBUTES + _ERASE_LINE).encode())
        while not _ATTRIBUTES.search(answer) and (left := deadline - time.monotonic()) > 0:
            if not (select.select([terminal], [], [], left)[0] and (data := os.read(terminal, 1024))):
                break
            answer += data.decode("latin-1")
    except OSError:
        return ""
    finally:
        termios.tcsetattr(terminal, termios.TCSANOW, settings)
    return answer


def _plausible(width: int, height: int) -> tuple[int, int] | None:
    return (width, height) if min(width, height) > 1 and max(width, height) <= _LARGEST_CELL else None


def _answered_cell(answer: str) -> tuple[int, int] | None:
    found = re.search(r"\x1b\[6;(\d{1,9});(\d{1,9})t", answer)
    return _plausible(int(found[2]), int(found[1])) if found else None


def _window_cell(terminal: int) -> tuple[int, int] | None:
    import fcntl
    import termios

    rows, columns, width, height = struct.unpack("4H", fcntl.ioctl(terminal, termios.TIOCGWINSZ, bytes(8)))
    return _plausible(width // max(columns, 1), height // max(rows, 1))

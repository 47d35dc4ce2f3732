"""Ctrl-C during a replay.

`KeyboardInterrupt` will not do there: it waits for a large copy to end, and the exit would wait for the compiler.
"""

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tui.cli.output import Exit


@contextmanager
def exiting_on_interrupt(tidy: Callable[[], None]) -> Iterator[None]:
    """Another thread hears of the signal, calls `tidy` and ends the process."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    heard, told = socket.socketpair()
    told.setblocking(False)

    def listen() -> None:
        with heard:
            while numbers := heard.recv(64):
                if signal.SIGINT in numbers:
                    tidy()
                    os._exit(Exit.INTERRUPTED)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    earlier = signal.set_wakeup_fd(told.fileno())
    signal.signal(signal.SIGINT, lambda *_: None)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(earlier)
        told.close()
        listener.join()

"""The `vkcapture` command. Only the command that is run is imported, and little at its top, to start quickly."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

import replayer
from tui.cli.output import Exit, warn
from vkcapture import __version__

_COMMANDS = (
    "record.record", "record.trigger", "record.env", "view.view", "demo.demo", "info.info", "calls.calls",
    "events.events", "state.state", "passes.passes", "resources.resources", "shader.shader", "pixel.pixel", "why.why",
    "trace.trace", "messages.messages", "mesh.mesh", "diff.diff", "check.check", "replay.replay", "export.export",
    "verify.verify", "trim.trim", "importing.import_", "doctor.doctor",
)  # fmt: skip
"""Each as its module and its function."""
_NAMES = {command.partition(".")[2].rstrip("_"): command for command in _COMMANDS}
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""Nearly all that a command makes while it starts is kept, so Python's 700 would only waste time."""


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"vkcapture {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A Vulkan frame debugger that needs no GPU.

    \b
      vkcapture record -o cube.vkcap -- vkcube --c 100
      vkcapture cube.vkcap
    """


def _app(first_word: str) -> typer.Typer:
    """With only the command that the word names, if it names one."""
    app = typer.Typer(rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]})
    app.callback()(_options)
    for name in [first_word] if first_word in _NAMES else _NAMES:
        module, _, function = _NAMES[name].partition(".")
        # What follows the program's name is the program's.
        register = app.command(name, context_settings={"allow_interspersed_args": name != "record"})
        register(getattr(import_module(f"tui.cli.{module}"), function))
    return app


def _with_command(arguments: Sequence[str]) -> list[str]:
    """`vkcapture FILE` is `vkcapture view FILE`. A word that is no file is left to be a misspelt command."""
    first = arguments[0]
    is_command = first.startswith("-") or first in _NAMES
    is_file = not first.isalpha() or os.path.exists(first)
    return ["view", *arguments] if is_file and not is_command else list(arguments)


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", ")")) else f"{text}."


def run(arguments: Sequence[str]) -> int:
    """Gives the exit code."""
    try:
        words = _with_command(arguments or ["--help"])
        code = _app(words[0])(words, prog_name="vkcapture", standalone_mode=False)
        sys.stdout.flush()
        return code or Exit.FINE
    except typer.TyperException as error:
        warn(f"{_sentence(error.format_message())} See `vkcapture --help`.")
    except (replayer.CaptureError, replayer.UsageError, replayer.ReplayError) as error:
        warn(str(error))
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except OSError as error:
        warn(f"{error.filename or 'input or output'}: {error.strerror}")
    except MemoryError:
        warn("this machine has too little memory for that")
    except Exception as error:
        if os.environ.get("VKCAPTURE_TRACEBACK"):
            raise
        warn(f"internal error ({type(error).__name__}: {error}); VKCAPTURE_TRACEBACK=1 shows where")
    return Exit.UNUSABLE


def main() -> NoReturn:
    if hasattr(signal, "SIGPIPE") and sys.argv[1:2] != ["record"]:
        # As any filter does, end quietly when the reader has had enough.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    if sys.argv[1:2] != ["record"]:
        # NumPy's linear algebra is not used, and its threads spin on every core for a while after it is imported.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = run(sys.argv[1:])
    gc.freeze()  # Spares the collections that Python makes as it ends.
    sys.exit(code)

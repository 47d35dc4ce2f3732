"""The `vkcapture` command. Its modules import little at the top, so that `--help` and `info` start quickly."""

import os
import signal
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

import replayer
from tui.cli import (
    calls,
    check,
    demo,
    diff,
    doctor,
    events,
    export,
    importing,
    info,
    mesh,
    messages,
    passes,
    pixel,
    record,
    replay,
    resources,
    shader,
    state,
    trace,
    trim,
    verify,
    view,
    why,
)
from tui.cli.output import Exit, warn
from vkcapture import __version__

_COMMANDS = (
    record.record, record.trigger, record.env,
    view.view, demo.demo, info.info, calls.calls, events.events, state.state, passes.passes,
    resources.resources, shader.shader, pixel.pixel, why.why, trace.trace, messages.messages, mesh.mesh, diff.diff,
    check.check, replay.replay, export.export, verify.verify, trim.trim, importing.import_, doctor.doctor,
)  # fmt: skip

app = typer.Typer(rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]})
_NAMES = {command.__name__.rstrip("_"): command for command in _COMMANDS}
for _name, _command in _NAMES.items():
    # What follows the program's name is the program's.
    app.command(_name, context_settings={"allow_interspersed_args": _command is not record.record})(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"vkcapture {__version__}")
        raise typer.Exit


@app.callback()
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
        code = app(_with_command(arguments or ["--help"]), prog_name="vkcapture", standalone_mode=False)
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
    sys.exit(run(sys.argv[1:]))

"""The user's own editor."""

import os
import shlex
import shutil
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import platformdirs
from textual.app import App, SuspendNotSupported

_USUAL_EDITORS = ("sensible-editor", "nano", "vim", "vi")


def drafts_folder() -> Path:
    """It outlasts the program, so that no text is lost."""
    return platformdirs.user_state_path("vkcapture") / "shaders"


def run_editor(app: App[Any], file: Path) -> str | None:
    """Gives it the terminal and waits. Says what went wrong, if anything did."""
    chosen = (os.environ.get(name, "").strip() for name in ("VISUAL", "EDITOR"))
    editor = next(filter(None, (*chosen, *filter(shutil.which, _USUAL_EDITORS))), None)
    if editor is None:
        return "There is no editor: set $EDITOR."
    with ExitStack() as stack:
        with suppress(SuspendNotSupported):  # An editor with a window of its own needs no terminal.
            stack.enter_context(app.suspend())
        try:
            words = [editor] if os.path.isfile(editor) else shlex.split(editor)
            status = subprocess.run([*words, file.absolute()]).returncode
        except (OSError, ValueError) as error:
            return f"Cannot run the editor {editor}: {getattr(error, 'strerror', error)}. Set $VISUAL or $EDITOR."
        except KeyboardInterrupt:
            return "The editor was interrupted."
    return f"The editor {editor} exited with status {status}." if status else None

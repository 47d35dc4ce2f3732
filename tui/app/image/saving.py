"""Asks where to save a picture, and before replacing a file."""

import os

import replayer
from tui.app.view import View
from tui.text import printable


def ask_to_save(view: View, picture: "replayer.Picture", suggested: str) -> None:
    def failed(reason: str) -> None:
        view.notify(printable(reason), title="Not saved", severity="error", markup=False)

    def save(name: str, *, overwrite: bool = False) -> None:
        def write(_: object) -> bool:
            try:
                picture.save(os.path.expanduser(name), overwrite=overwrite)
            except FileExistsError:
                return False
            return True

        def confirmed(answer: str) -> None:
            if answer.strip().lower() in ("y", "yes"):
                save(name, overwrite=True)

        def done(is_written: bool) -> None:
            if is_written:
                view.notify(printable(name), title="Saved", markup=False)
            else:
                view.shell.prompt.open(f"{name} exists. Replace it?", confirmed, hint="y or n")

        if name:
            view.ask(write, done, lane=f"save {name}", failed=failed)

    view.shell.prompt.open("Save as", save, text=suggested, hint=".png as shown; .exr .npy .bin exact")

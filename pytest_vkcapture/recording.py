"""Records programs for tests."""

import os
import shlex
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from os import PathLike

import pytest

import replayer
from vkcapture import launch


class RecordVulkan(ExitStack):
    def __init__(self, folders: pytest.TempPathFactory) -> None:
        super().__init__()
        self._folders = folders

    def __call__(
        self,
        command: str | PathLike[str] | Sequence[str | PathLike[str]],
        *,
        env: Mapping[str, str] | None = None,
        hide: Collection[str] = (),
        reference: bool = False,
        check: bool = True,
    ) -> replayer.Session:
        """A string is split as a shell would. `env` is added to this process's. `check` demands the exit status 0."""
        __tracebackhide__ = True
        given = shlex.split(command) if isinstance(command, str) else command
        words = [os.fspath(word) for word in ([given] if isinstance(given, PathLike) else given)]
        output, variables = self._folders.mktemp("vkcapture") / "capture.vkcap", {**os.environ, **(env or {})}
        try:
            done = launch.record(words, output, reference=reference, hide=hide, env=variables)
        except launch.RecordError as error:
            raise pytest.fail.Exception(f"cannot record: {error}") from None
        if not done.files or (check and done.status):
            kept = [f"what was recorded is in {path}" for path in done.files[:1]]
            pytest.fail("; ".join([f"`{shlex.join(words)}` exited with status {done.status}", *done.messages, *kept]))
        return self.enter_context(replayer.open(done.files[0]))

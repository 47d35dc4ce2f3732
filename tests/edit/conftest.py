from contextlib import ExitStack
from itertools import count

import pytest

import replayer
from tests.support.posters import ALL_GREEN, record_poster
from tui import cli


@pytest.fixture
def closing():
    with ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def poster(tmp_path, closing):
    """Records one with some changes, and opens it."""
    numbers = count()
    return lambda **changes: closing(
        replayer.open(record_poster(tmp_path / f"{next(numbers)}.vkcap", **changes), browsing=True)
    )


@pytest.fixture
def green(tmp_path):
    (tmp_path / "green.frag").write_text(ALL_GREEN)
    return tmp_path / "green.frag"


@pytest.fixture
def run(capsys):
    """Gives the exit code, standard output and standard error."""
    return lambda *arguments: (cli.run(list(map(str, arguments))), *capsys.readouterr())

"""How a script's calls fail."""

from collections.abc import Iterable
from difflib import get_close_matches


class UsageError(TypeError):
    """The arguments do not fit the command or structure."""


class VulkanError(RuntimeError):
    """A command returned an error code, or cannot be run here. `result` is the code, if there is one."""

    def __init__(self, message: str, result: int | None = None) -> None:
        super().__init__(message)
        self.result = result


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about a misspelt name."""
    return "".join(f"; did you mean {match}?" for match in get_close_matches(name, list(known), n=1))

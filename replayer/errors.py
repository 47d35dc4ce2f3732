"""Why a piece of a capture cannot be replayed."""

import struct
from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")


class ReplayError(Exception):
    """The device leaves this piece out, names it, and goes on."""


class UnsupportedError(ReplayError):
    """Valid Vulkan that the device does not implement."""

    def __init__(self, what: str) -> None:
        super().__init__(f"{what} is not supported")


class InvalidError(ReplayError):
    """The capture breaks a rule of Vulkan or SPIR-V, or a limit of the device, so that no result is defined."""


class UsageError(Exception):
    """The caller asked for something that does not exist, such as a frame past the end."""


# What Python raises when recorded data does not have the shape that the specification promises. The edges at which
# calls and SPIR-V are turned into records report these as `InvalidError`.
MALFORMED = (
    LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError, StopIteration, struct.error,
)  # fmt: skip


def as_replay_error(error: Exception) -> ReplayError:
    if isinstance(error, ReplayError):
        return error
    return InvalidError(f"the arguments are not valid ({type(error).__name__}: {error})")


def attempt(action: Callable[[], _Result]) -> _Result | ReplayError:
    try:
        return action()
    except (ReplayError, *MALFORMED) as error:
        return as_replay_error(error)

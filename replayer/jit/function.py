"""The text of the LLVM module and function being built."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from typing import Any

from replayer.errors import InvalidError
from replayer.jit.target import Target
from vkcapture.format.limits import DEFAULT, Limits

Code = list["str | Code"]
"""Lines of IR. A nested list is a place where lines can still be added after later ones were written."""

LANES = 16

_current: ContextVar["Function"] = ContextVar("function")


def current() -> "Function":
    return _current.get()


class Module:
    def __init__(self, target: Target, limits: Limits = DEFAULT) -> None:
        self.target, self.limits = target, limits
        self.has_coroutines = False
        self._globals: dict[str, str] = {}

    def declare(self, name: str, text: str) -> None:
        self._globals.setdefault(name, text)

    def text(self) -> str:
        return "\n".join(self._globals.values())


class Function:
    def __init__(self, module: Module, lanes: int) -> None:
        self.module = module
        self.lanes = lanes
        self.allocas: list[str] = []
        self.prologue: Code = []
        self.body: Code = []
        self.code = self.body
        self.epilogue: list[Callable[[], None]] = []
        """Each writes what comes before an ordinary return."""
        self.shared: dict[type, Any] = {}
        """What the function has one of, by class."""
        self._hoisted: dict[str, str] = {}
        self._numbers = count()

    def name(self, prefix: str) -> str:
        number = next(self._numbers)
        if number > self.module.limits.instructions:
            raise InvalidError(self.module.limits.refusal("instructions", "a shader, with its functions inlined,"))
        return f"{prefix}{number}"

    def line(self, text: str) -> None:
        self.code.append(text)

    def assign(self, expression: str, *, hoist: bool = False) -> str:
        """Names the expression. A hoisted one is computed once, on entry, so it must be safe to run always."""
        if not hoist:
            name = self.name("%v")
            self.code.append(f"{name} = {expression}")
            return name
        if expression not in self._hoisted:
            self._hoisted[expression] = self.name("%h")
            self.prologue.append(f"{self._hoisted[expression]} = {expression}")
        return self._hoisted[expression]

    def place(self) -> Code:
        """Marks the present position, for `at`."""
        place: Code = []
        self.code.append(place)
        return place

    @contextmanager
    def at(self, place: Code) -> Iterator[None]:
        previous, self.code = self.code, place
        try:
            yield
        finally:
            self.code = previous

    @contextmanager
    def on_entry(self) -> Iterator[None]:
        """For code with branches that runs once. What it hoists comes before it."""
        code: Code = []
        with self.at(code):
            yield
        self.prologue.append(code)

    @contextmanager
    def draft(self) -> Iterator["Draft"]:
        """What is written inside is taken back unless the draft is kept."""
        allocas, prologue, hoisted = len(self.allocas), len(self.prologue), dict(self._hoisted)
        first_number = next(self._numbers)
        place, draft = self.place(), Draft()
        with self.at(place):
            yield draft
        if not draft.keep:
            place.clear()
            del self.allocas[allocas:], self.prologue[prologue:]
            self._hoisted = hoisted
            self._numbers = count(first_number)

    @contextmanager
    def active(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def finish(self) -> None:
        for write in self.epilogue:
            write()

    def lines(self) -> Iterator[str]:
        return _flatten([list(self.allocas), self.prologue, self.body])


class Draft:
    keep = False


def _flatten(code: Code) -> Iterator[str]:
    for item in code:
        if isinstance(item, str):
            yield item
        else:
            yield from _flatten(item)

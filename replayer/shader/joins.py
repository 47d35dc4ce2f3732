"""Where paths of control meet again.

A path carries a mask of its lanes, and a state: the values of the variables and of the ids that outlive their block.
Assigning to a variable only changes the path's state, unmasked. Lanes are blended where paths join, so a value stays
one scalar for as long as all the lanes that can see it agree.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from replayer.jit.function import Code, current
from replayer.jit.lanes import any_lane
from replayer.jit.maths import canonical, needs_canonical
from replayer.jit.memory import Variable
from replayer.jit.values import TRUE, Value, from_bits
from replayer.shader.types import Leaves

Name = tuple[tuple[int, ...], int]
"""The call sites that lead to a function, and an id in it."""
State = dict[Name, Leaves]


def same(first: Value, second: Value) -> bool:
    return first.text == second.text


@dataclass
class Path:
    mask: Value
    """Never empty while the path's code runs."""
    state: State
    divergent_loops: int = 0
    """How many of the enclosing loops are left by different lanes at different times."""

    def fork(self, mask: Value | None = None) -> "Path":
        return Path(self.mask if mask is None else mask, dict(self.state), self.divergent_loops)


@dataclass(eq=False)
class Join:
    start: Path
    """The path as it entered the construct."""
    complete: bool = True
    """Whether every lane that entered must arrive."""
    zeroes_idle_lanes: bool = True
    """If not, they keep what they had, and so a path that changes nothing needs no code."""
    _start_place: Code = field(default_factory=lambda: current().place())
    _arrivals: list[tuple[Path, Code]] = field(default_factory=list)

    def add(self, path: Path) -> None:
        self._arrivals.append((path, current().place()))

    def resolve(self, is_needed: Callable[[Name], bool]) -> tuple[Path, Value] | None:
        """The joined path, and whether any lane is on it. None if no path leads here."""
        if not self._arrivals:
            return None
        paths = [path for path, _ in self._arrivals]
        repeats = any(path.divergent_loops > self.start.divergent_loops for path in paths)
        together = not repeats and all(same(path.mask, paths[0].mask) for path in paths)
        state: State = {}
        for name, first in paths[0].state.items():
            values = [path.state.get(name) for path in paths]
            original = self.start.state.get(name)
            if all(value is original for value in values):
                state[name] = first
            elif all(value is not None for value in values) and is_needed(name):
                columns = zip(*(path.state[name] for path in paths), strict=True)
                state[name] = tuple(
                    self._merge(column, original[index] if original else None, together, repeats)
                    for index, column in enumerate(columns)
                )
        mask, reached = self._lanes(paths, together)
        return Path(mask, state, self.start.divergent_loops), reached

    def _lanes(self, paths: Sequence[Path], together: bool) -> tuple[Value, Value]:
        if self.complete:
            return self.start.mask, TRUE
        arrived = [TRUE] * len(paths)
        if together and same(paths[0].mask, self.start.mask):
            return self.start.mask, self._pass_on(arrived, varying=False, blend=False)
        mask = self._pass_on(arrived, varying=True, blend=True)
        return mask, any_lane(mask)

    def _merge(self, values: Sequence[Value], original: Value | None, together: bool, repeats: bool) -> Value:
        first = values[0]
        agree = all(same(value, first) for value in values)
        if agree and (first.invariant or (original is not None and same(first, original))):
            return first
        blend = not together and (repeats or not agree)
        varying = blend or any(value.width for value in values)
        keeps = (
            not (blend and self.zeroes_idle_lanes)
            and original is not None
            and any(same(original, each) for each in values)
        )
        return self._pass_on(values, varying=varying, blend=blend, kept=original if keeps else None)

    def _pass_on(self, values: Sequence[Value], *, varying: bool, blend: bool, kept: Value | None = None) -> Value:
        """Stores each path's value at the place where it left, and reads the outcome here."""
        exact = needs_canonical(values)
        with current().at(self._start_place):
            initial = from_bits(values[0].kind, 0) if kept is None else kept
            variable = Variable(canonical(initial) if exact else initial, varying=varying)
        for (path, place), value in zip(self._arrivals, values, strict=True):
            if kept is None or not same(value, kept):
                with current().at(place):
                    variable.set(canonical(value) if exact else value, path.mask if blend else TRUE)
        return variable.get()

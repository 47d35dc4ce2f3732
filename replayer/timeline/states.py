"""Draw states, each made once. A bind or a setter that was seen before leads to the next state in one look-up."""

from collections.abc import Hashable, Mapping
from typing import Any

from replayer.objects.state import DrawState

_MAX_TRANSITIONS = 1 << 16


class States:
    def __init__(self) -> None:
        self.initial = DrawState()
        self._canonical: dict[DrawState, DrawState] = {self.initial: self.initial}
        self.transitions: dict[tuple[int, Hashable], tuple[DrawState, Mapping[str, Any], DrawState]] = {}
        """By a state's identity and a cause: the next state, the fields that were set, and the first, to keep it."""

    def add(self, state: DrawState, cause: Hashable, fields: Mapping[str, Any]) -> DrawState:
        if len(self.transitions) > _MAX_TRANSITIONS:
            self.transitions.clear()
            self._canonical.clear()
        changed = state._replace(**fields)
        changed = self._canonical.setdefault(changed, changed)
        self.transitions[id(state), cause] = changed, fields, state
        return changed

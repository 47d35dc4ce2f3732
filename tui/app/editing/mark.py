"""How the header says that a session differs from its capture."""

import replayer
from tui.text import counted


def mark_of(session: "replayer.Session") -> str:
    others = sum(not isinstance(each, replayer.Poison) for each in session.edits)
    return ", ".join(["poisoned"] * (others < len(session.edits)) + [counted(others, "edit")] * bool(others))

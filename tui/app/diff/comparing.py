"""The diff view's work on the worker's thread."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import replayer
from tui.app.image.scene import Scene
from tui.app.widgets import Cell
from tui.app.worker import At
from tui.differences import cause_heading
from tui.text import value_text


@dataclass(frozen=True)
class Baseline:
    """Side A. Side B is always the viewer's own frame."""

    session: "replayer.Session | None" = None
    """None for the viewer's session."""
    title: str = ""
    frame: int | None = None
    shift: int = 0
    """Without a `frame`, A's lies this many frames from B's."""

    def session_at(self, at: At) -> "replayer.Session":
        session = self.session or at.session
        session.progress = at.session.progress
        return session


class Compared(NamedTuple):
    found: "replayer.Diff"
    rows: Sequence["replayer.Row"]
    titles: tuple[Mapping[int | None, str], ...]
    """For each side, by event."""


class Detail(NamedTuple):
    row: "replayer.Row"
    differs: bool
    lines: Sequence[Cell]
    pictures: "replayer.Pictures | None"
    scenes: Sequence[Scene]


def compare(at: At, baseline: Baseline) -> Compared:
    number = at.frame.number + baseline.shift if baseline.frame is None else baseline.frame
    found = replayer.diff(baseline.session_at(at).frame(number), at.frame)
    outlines = (frame.outline for frame in (found.aligned.a, found.aligned.b))
    titles = tuple({node.event: f"{node.title} {node.detail}".rstrip() for node in each} for each in outlines)
    return Compared(found, found.aligned.rows, titles)


def _values(a: object, b: object) -> list[Cell]:
    sides = () if (a, b) == (None, None) else (("A", a), ("B", b))
    return [[(f"  {name} ", "quiet"), (value_text(value), "value")] for name, value in sides]


def _lines(difference: "replayer.Difference") -> list[Cell]:
    lines: list[Cell] = [] if difference.outputs else [("= They write the same.", "good")]
    lines += ([(f"≠ {each.target}: ", "bad"), each.text] for each in difference.outputs)
    for cause in difference.causes:
        lines += [(cause_heading(cause), "heading"), *_values(cause.a, cause.b)]
        lines += ((f"  {line}", "quiet") for line in cause.detail.splitlines())
    for each in difference.outputs:
        lines += [(f"written to {each.name}", "heading"), *_values(each.a, each.b)]
    return lines


def detail(found: "replayer.Diff", row: "replayer.Row", target: str | None) -> Detail:
    known = (each for each in (found.first, found.first_draw) if each and each.row == row)
    difference = next(known, None) or found.aligned.difference(row)
    pictures, scenes = found.aligned.pictures(row, target), []
    if pictures:
        scenes = [Scene.of(each.adjusted("RGB") if "A" in each.channels else each) for each in (pictures.a, pictures.b)]
        scenes.append(Scene(pictures.difference, pictures.difference * pictures.mask[..., None]))
    return Detail(row, bool(difference.outputs), _lines(difference), pictures, scenes)

"""Whether the two tools say the same about a frame."""

import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple, get_args

import numpy as np

import replayer
from benchmarks.renderdoc.pair import Peer
from replayer.debug.fragments import Stop

VERTEX_TOLERANCE = 2**-16
"""Of an output's largest value in the draw. A driver may fuse and reorder; this allows 128 roundings."""
COLOR_TOLERANCE = 4 / 255
PIXELS_ALLOWED = 0.005
"""Those two are the rule of `verify`. Above 1, a colour's tolerance is relative."""
DEPTH_TOLERANCE = 2**-16
"""A step of the coarsest depth format."""

_OUTCOMES = (*get_args(Stop), "written")
_MAX_INSTANCES = 4

Entry = Mapping[str, Any]


class Finding(NamedTuple):
    subject: str
    compared: str
    disagreements: Sequence[str]
    allowed: int = 0

    @property
    def agrees(self) -> bool:
        return len(self.disagreements) <= self.allowed


def findings(frame: replayer.Frame, peer: Peer, pixels: int, seed: int) -> Iterator[Finding]:
    ours, theirs = len(frame.draws), peer.ask("draw_count")
    yield Finding("draw count", f"{ours} draws", [f"RenderDoc has {theirs}"] * (ours != theirs))
    if ours == theirs:
        yield _state(frame, peer)
        yield _vertices(frame, peer)
        yield _histories(frame, peer, pixels, random.Random(seed))


def holds(ours: object, theirs: object) -> bool:
    """Whether we say all that RenderDoc says. We may say more of a structure."""
    if isinstance(ours, Mapping) and isinstance(theirs, Mapping):
        return all(name in ours and holds(ours[name], value) for name, value in theirs.items())
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(holds, ours, theirs))
    if isinstance(ours, float) and isinstance(theirs, float):
        return bool(np.float32(ours) == np.float32(theirs))
    return ours == theirs


def _state(frame: replayer.Frame, peer: Peer) -> Finding:
    count, wrong = 0, []
    for index, draw in enumerate(frame.draws):
        ours = {setting.name: setting.value for group in draw.state.groups.values() for setting in group}
        for name, value in peer.ask("state", index).items():
            count += 1
            if name not in ours or not holds(ours[name], value):
                wrong.append(f"event {draw.number}: {name} is {ours.get(name)}, in RenderDoc {value}")
    return Finding("state", f"{count:,} settings", wrong)


def _vertices(frame: replayer.Frame, peer: Peer) -> Finding:
    count, worst, wrong = 0, 0.0, []
    for index, draw in enumerate(frame.draws):
        for number, instance in enumerate(next(iter(draw.mesh(limit=1).draws.values()), ())[:_MAX_INSTANCES]):
            table, theirs = draw.mesh(instance=instance).table("vertex"), peer.ask("vertices", index, number)
            ours = {column.built_in or str(column.location): column for column in table.columns}
            if ours.keys() - theirs.keys() or len(table) != len(theirs["Position"]):
                wrong.append(
                    f"event {draw.number}: {len(table)} of {[*ours]}, not {len(theirs['Position'])} of {[*theirs]}"
                )
                continue
            for name, column in ours.items():
                expected = np.array(theirs[name])
                count += expected.size
                both_nan = np.isnan(expected) & np.isnan(column.values)
                scale = np.abs(expected[~both_nan]).max(initial=0) or 1
                error = np.abs(column.values - expected)[~both_nan].max(initial=0) / scale
                worst = max(worst, error)
                if not error <= VERTEX_TOLERANCE:
                    wrong.append(f"event {draw.number}: {column.name} is off by {error:.3g} of its largest value")
    return Finding("vertex outputs", f"{count:,} values, at worst {worst:.1e} off", wrong)


def _histories(frame: replayer.Frame, peer: Peer, pixels: int, chance: random.Random) -> Finding:
    """Each pixel is in one of the frame's colour attachments."""
    draws, places = frame.draws, {draw.number: index for index, draw in enumerate(frame.draws)}
    targets = {
        each.image: (index, int(each.target.removeprefix("color")), each)
        for index, draw in enumerate(draws)
        for each in draw.attachments
        if each.target.startswith("color")
    }
    wrong, entries, detailed = [], 0, 0
    for _ in range(pixels):
        index, color, target = chance.choice(list(targets.values()))
        x, y = chance.randrange(target.width), chance.randrange(target.height)
        history = frame.pixel_history(x, y, target.image, draws[-1].number)
        ours = [_entry(places[each.event], each) for each in history if each.fragment]
        theirs = peer.ask("history", index, color, x, y)
        entries, detailed = entries + len(theirs), detailed + sum("primitive" in each for each in theirs)
        if difference := next(history_differences(ours, theirs), None):
            wrong.append(f"pixel {x}, {y} of {target.name}: {difference}")
    compared = f"{pixels} pixels, {entries} entries, {detailed} with primitive, output and depth"
    return Finding("pixel history", compared, wrong, int(pixels * PIXELS_ALLOWED))


def _entry(draw: int, modification: "replayer.Modification") -> Entry:
    fragment = modification.fragment
    assert fragment is not None
    after = [value / 255 if isinstance(value, int) else value for value in modification.after]
    return {"draw": draw, "outcome": modification.outcome, "after": after, **fragment._asdict()}


def history_differences(ours: Sequence[Entry], theirs: Sequence[Entry]) -> Iterator[str]:
    own, other = ({draw: list(group) for draw, group in groupby(each, lambda e: e["draw"])} for each in (ours, theirs))
    if list(own) != list(other):
        yield f"touched by draws {list(own)}, in RenderDoc {list(other)}"
        return
    for draw, entries in own.items():
        expected, comparable = other[draw], _as_renderdoc_tells(entries, "primitive" in other[draw][0])
        if len(comparable) != len(expected):
            yield f"draw {draw} has {len(comparable)} fragments, in RenderDoc {len(expected)}"
        for one, two in zip(comparable, expected, strict=False):
            for name in one.keys() & two.keys():
                if not _is_near(name, one[name], two[name]):
                    yield f"draw {draw} has the {name} {one[name]}, in RenderDoc {two[name]}"


def _as_renderdoc_tells(entries: Sequence[Entry], by_fragment: bool) -> Sequence[Entry]:
    """It names a culled or scissored primitive only if nothing of the draw got further, and then as a whole draw."""
    rasterized = [each for each in entries if each["outcome"] not in ("culled", "scissor")]
    if rasterized and by_fragment:
        return rasterized
    return [{"outcome": max((each["outcome"] for each in entries), key=_OUTCOMES.index), "after": entries[-1]["after"]}]


def _is_near(name: str, ours: Any, theirs: Any) -> bool:
    if name == "depth":
        return bool(abs(ours - theirs) <= DEPTH_TOLERANCE)
    if name in ("output", "after") and ours is not None:
        return all(abs(a - b) <= COLOR_TOLERANCE * max(abs(b), 1) for a, b in zip(ours, theirs, strict=False))
    return bool(ours == theirs)

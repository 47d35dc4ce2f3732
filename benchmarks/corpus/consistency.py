"""Holds the debugger's answers on one capture against replay itself, at seeded random places."""

import random
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xxhash

import replayer
from benchmarks.corpus.checking import Outcome, Verdict
from benchmarks.corpus.isolation import WorkError, isolated
from replayer.debug.draws import NO_PIXEL
from replayer.device.device import Device
from replayer.kernels.abi import Probing
from replayer.objects.operations import Draw

_PIXELS, _EVENTS, _TRACES_A_PIXEL = 8, 4, 2
_UNEXPLAINED = "in the same memory"

Checks = Iterator[tuple[str, bool, str]]
"""Each is a kind, whether it held, and where it was made."""


def _bits(values: object) -> bytes:
    return np.asarray(values, np.float64).tobytes()


def memory_digest(device: Device) -> str:
    stores, digest = device.memory.checkpoint().stores, xxhash.xxh3_128()
    # Memory 0 holds addresses of this process.
    for memory in sorted(each for each in stores if each.id):
        for start, page in sorted(stores[memory].items()):
            digest.update(f"{memory.id} {start}".encode() + page)
    return digest.hexdigest()


def _traces(frame: replayer.Frame, history: list[replayer.Modification], where: str) -> Checks:
    shaded = [(each, each.fragment) for each in history if each.fragment and each.fragment.invocation is not None]
    for entry, fragment in shaded[-_TRACES_A_PIXEL:]:
        if fragment.output is None or entry.pixel.aspect != "color":
            continue
        event = frame.event(entry.event)
        drawn = next(each for each in event.attachments if each.image == entry.pixel.image and "color" in each.target)
        index, layer = int(drawn.target.removeprefix("color")), entry.pixel.layer - drawn.surface.first_slice
        location = (event.state["color_locations"] or range(index + 1))[index]
        trace = event.trace(pixel=(entry.pixel.x, entry.pixel.y), layer=layer, fragment=fragment.invocation)
        kind = np.float32 if isinstance(fragment.output[0], float) else np.int64
        words = np.array(fragment.output, kind).view(np.uint32)[:: 1 if kind is np.float32 else 2].tolist()
        traced = [list(each.bits) for each in trace.outputs if each.location == location]
        yield "trace", words in traced, f"{where}, event {entry.event}: {words} against {traced}"


def _histories(frame: replayer.Frame, chance: random.Random) -> Checks:
    """Half are of the output. The others are of a pixel that a draw changed."""
    for number in range(_PIXELS):
        target, event, changed = None, None, []
        if number % 2 or not frame.has_output:
            draw = chance.choice(frame.draws)
            if not (drawn := [each.target for each in draw.attachments if each.target[:5] in ("color", "depth")]):
                continue
            target, event = chance.choice(drawn), draw.number
            changed = np.argwhere(frame.overlay("changed", target, event).pixels[..., 3] == 0).tolist()
        sample = chance.randrange(frame.picture(target, event).samples)
        texels = frame.picture(target, event, sample=sample).texels
        y, x = chance.choice(changed) if changed else [chance.randrange(size) for size in texels.shape[:2]]
        history, where = frame.pixel_history(x, y, target, event, sample=sample), f"{x}, {y} of {target} at {event}"
        if history or changed:
            explained = not any(_UNEXPLAINED in each.text for each in history if each.fragment is None)
            yield "history", bool(history) and explained and _bits(history[-1].after) == _bits(texels[y, x]), where
        yield from _traces(frame, history, where)


def _probes(frame: replayer.Frame) -> Checks:
    replay = frame._replay
    expected = memory_digest(replay.after())
    with replay.detour(1) as detour:
        for event in frame.draws:
            if (work := detour.skip_to(event.number)) and isinstance(work.operation, Draw):
                detour.device.observe(work, event.number, Probing.FRAGMENTS, NO_PIXEL)
        detour.run_through()
        yield "probes", memory_digest(detour.device) == expected, "with every draw probed"


def _verdicts(frame: replayer.Frame, chance: random.Random) -> Checks:
    for draw in chance.sample(frame.draws, min(_EVENTS, len(frame.draws))):
        why = draw.why()
        left = {level.name: level.left for level in why.funnel.levels}
        adds_up = (left["rasterizer_discard"], left["write_mask"]) == (why.funnel.rasterized, why.funnel.written)
        yield "funnel", adds_up and (why.verdict != "visible" or why.funnel.changed > 0), f"event {draw.number}"


def _seeks(frame: replayer.Frame, cold: Callable[[int], str], chance: random.Random) -> Checks:
    events = sorted(chance.sample(range(1, len(frame.events) + 1), min(_EVENTS, len(frame.events))))
    forwards, backwards = (
        {each: memory_digest(frame._replay.after(each)) for each in order} for order in (events, events[::-1])
    )
    for event in events:
        yield "seek", forwards[event] == backwards[event] == cold(event), f"event {event}"


def checks_of(capture: Path, seed: int, number: int | None = None) -> Checks:
    with replayer.open(capture) as session:
        frame, chance = session.frame(number), random.Random(seed)
        while not frame.draws and frame.number > session.frame_numbers[0]:
            frame = session.frame(frame.number - 1)

        def cold(event: int) -> str:
            with replayer.open(capture) as fresh:
                return memory_digest(fresh.frame(frame.number)._replay.after(event))

        digest = frame.digest()
        if frame.draws:
            yield from _histories(frame, chance)
            yield from _verdicts(frame, chance)
            yield from _probes(frame)
        yield from _seeks(frame, cold, chance)
        yield "digest", frame.digest() == digest, "after all those"


def _judge(capture: Path, seed: int) -> Verdict:
    checks = list(checks_of(capture, seed))
    if failed := [f"{kind} at {where}" for kind, held, where in checks if not held]:
        return Verdict(Outcome.MISMATCH, "; ".join(failed), len(checks) - len(failed), len(checks))
    kinds = Counter(kind for kind, _, _ in checks)
    return Verdict(
        Outcome.MATCH, ", ".join(f"{count} {kind}" for kind, count in kinds.items()), len(checks), len(checks)
    )


def consistency(capture: Path, time_limit: float, seed: int) -> Verdict:
    try:
        return isolated(partial(_judge, capture, seed), capture.with_suffix(".replay.log"), time_limit)
    except WorkError as error:
        return Verdict(Outcome.ERROR, str(error))

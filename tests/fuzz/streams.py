"""Changes our fixtures' captures at random, mostly with good checksums, and gives them to the commands.

`python -m tests.fuzz.streams [FIRST_SEED] [COUNT]` tries more than the tests do.
"""

import io
import os
import random
import sys
import tempfile
import traceback
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import numpy as np

import replayer
from fixtures.scenes import compute, descriptors, draws, faults, multisampling, stages, transfers
from tests.session.captures import record_halves
from tests.support.captures import write
from tests.support.checking import recorded
from tui import cli
from vkcapture.api import kit
from vkcapture.format import Blob, Call, CaptureError, CaptureReader, Struct

_NUMBERS = (0, 1, 2, 3, 7, 64, 1000, 1 << 16, (1 << 31) - 1, 1 << 31, (1 << 32) - 1, 1 << 40, (1 << 64) - 1, -1)
_FLOATS = (0.0, -1.0, 1e30, float("inf"), float("nan"))
_JUNK = (None, "text", -1, 1 << 63, 0.5, (), ((),), (None,))
_LIMITS = [f"--limit={each}" for each in ("work=64M", "memory=256M", "allocation=64M")]


def _squares(gpu):
    with kit.Commands(gpu) as commands:
        stage = faults.Stage(gpu, commands)
        faults.between({}, faults.LESS)(stage)
        commands.read(stage.color)


_SCENES = {
    "squares": (_squares, ""),
    "accumulate": (lambda gpu: compute.accumulate(gpu, np.uint32([[1], [2]])), ""),
    "storage image": (lambda gpu: compute.storage_image(gpu, bytes(range(64)), (4, 4)), ""),
    "mip chain": (lambda gpu: transfers.mip_chain(gpu, np.ones((8, 8, 4), np.float32)), ""),
    "occlusion": (lambda gpu: draws.occlusion(gpu, 1, [[0.5], [0.25]], secondary=True), "occlusionQueryPrecise"),
    "samples": (multisampling.read_input_samples, "sampleRateShading"),
    "addresses": (lambda gpu: descriptors.linked_list(gpu, [1, 2]), "bufferDeviceAddress"),
    "feedback": (stages.resumed, "VK_EXT_transform_feedback transformFeedback"),
}


def originals(folder, names=tuple(_SCENES)):
    """The records of those scenes, of frames that are presented, and of a capture that starts from snapshots."""
    paths = [recorded(folder / name, _SCENES[name][0], _SCENES[name][1].split()) for name in names]
    paths += [record_halves(folder / "halves", 2), folder / "trimmed"]
    with replayer.open(folder / "accumulate") as session:
        session.trim(paths[-1], session.frame_numbers[-1])
    found = []
    for path in paths:
        with CaptureReader(path) as reader:
            loaded = [_loaded(record) for record in reader.records()]
            found.append((path, reader.first_frame, loaded))
    return found


def _loaded(record):
    return record._replace(data=Blob.of(record.data.read())) if getattr(record, "data", None) else record


def _changed(value, chance, typed=True):
    """The same but for one place. The reader refuses a call's value of the wrong type, so those keep theirs."""
    if isinstance(value, dict) and value:
        key = chance.choice(list(value))
        rest = {name: each for name, each in value.items() if name != key}
        return rest if chance.random() < 0.2 else rest | {key: _changed(value[key], chance, False)}
    if not typed and chance.random() < 0.4:
        return chance.choice(_JUNK)
    if isinstance(value, tuple) and value:
        if chance.random() < 0.12:
            return None if isinstance(value, Struct) else chance.choice([None, value[:-1], value + value[-1:]])
        weights = [4 if isinstance(each, tuple) else each is not None for each in value]
        (at,) = chance.choices(range(len(value)), [each + 0.01 for each in weights])
        parts = (*value[:at], _changed(value[at], chance, typed), *value[at + 1 :])
        return tuple.__new__(type(value), parts)
    if isinstance(value, Blob):
        return Blob.of(_changed(value.read(), chance) or b"")
    if isinstance(value, bytes) and value:
        at = chance.randrange(len(value)) & -4
        word = (chance.choice([*_NUMBERS, chance.randrange(60)]) % 2**32).to_bytes(4, "little")
        return chance.choice([value[:at], None, *[value[:at] + word + value[at + 4 :]] * 6])
    if isinstance(value, float):
        return chance.choice(_FLOATS)
    if isinstance(value, int):
        return chance.choice([chance.choice(_NUMBERS), max(value - 1, 0), (value + 1) % 2**64, chance.randrange(40)])
    return chance.choice([None, "\x1b[2J"]) if isinstance(value, str) else value


def mutated(records, chance):
    records = list(records)
    for _ in range(chance.choice([1, 2, 4])):
        at, way = chance.randrange(len(records)), chance.random()
        record = records[at]
        if way < 0.1:
            del records[at]
        elif way < 0.2:
            records.insert(chance.randrange(len(records)), record)
        elif isinstance(record, Call):
            records[at] = record._replace(args=_changed(record.args, chance) or record.args)
        else:
            field = chance.choice([name for name in record._fields if name not in ("kind", "reason")])
            records[at] = record._replace(**{field: _changed(getattr(record, field), chance)})
    return records


def faults_of(path, original, output):
    """Runs the commands, and gives the traceback of each that ends in an internal error."""
    commands = [["info"], ["calls"], ["events"], ["passes"], ["resources"], ["shader"], ["replay"], ["check"]]
    commands += [["state"], ["pixel", 5, 5], ["why"], ["diff", original], ["export", "-o", output.with_suffix(".npy")]]
    with suppress(CaptureError, replayer.UsageError), replayer.open(path) as session:
        for event in [each.number for each in session.frame().events if each.kind in ("draw", "dispatch")][-1:]:
            commands += [[name, "--event", event] for name in ("state", "mesh", "why")]
            commands.append(["trim", "--event", event, "-o", output])
    found = []
    for name, *rest in [*commands, ["trim", "-o", output], ["replay", "--undefined", "poison"]]:
        with (
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
            mock.patch.dict(os.environ, VKCAPTURE_TRACEBACK="1"),
        ):
            try:
                cli.run([name, str(path), *map(str, rest), *_LIMITS])
            except Exception:
                found.append(f"{name}: {traceback.format_exc(-4)}")
    return found


def trial(captures, seed, folder):
    chance = random.Random(seed)
    original, first_frame, records = chance.choice(captures)
    path = write(folder / "mutated.vkcap", mutated(records, chance), first_frame=first_frame)
    if chance.random() < 0.2:
        data = path.read_bytes()
        at = chance.randrange(len(data))
        path.write_bytes(data[:at] + chance.choice([b"", chance.randbytes(1) + data[at + 1 :]]))
    return faults_of(path, original, folder / "out.vkcap")


def main(first=0, count=300):
    with tempfile.TemporaryDirectory() as name:
        captures, failed = originals(Path(name)), 0
        for seed in range(first, first + count):
            print(f"seed {seed}", flush=True)
            found = trial(captures, seed, Path(name))
            print(*found, sep="\n", end="", flush=True)
            failed += bool(found)
    sys.exit(f"{failed} of {count} streams caused an internal error" if failed else 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

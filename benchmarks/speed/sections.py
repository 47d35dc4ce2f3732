"""The benchmark's tables. Each function prints one, and says whether all of it could be measured."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median

from benchmarks.corpus.timing import WARM_UP
from benchmarks.speed import measuring
from benchmarks.speed.measuring import Bench, Brief, first_picture, lavapipe_frame, on_swiftshader, our_frame
from benchmarks.speed.processes import vkcapture
from benchmarks.speed.tables import Cell, Row, table
from benchmarks.speed.workloads import DRAWS, LATE_FRAME, MANY_DRAWS, TENFOLD, VKCUBE, Workload

_ROUNDS = 5


def _rows(row: Callable[[Workload], Sequence[Cell]], workloads: Sequence[Workload]) -> dict[str, Row]:
    return {workload.name: partial(row, workload) for workload in workloads}


def _swiftshader(bench: Bench, workload: Workload, figure: Callable[[Brief], float]) -> Cell:
    brief = on_swiftshader(bench, workload)
    return brief if isinstance(brief, str) else figure(brief)


def first(bench: Bench, workloads: Sequence[Workload]) -> bool:
    def row(workload: Workload) -> list[Cell]:
        usages = (usage for driver in (None, bench.lavapipe) for usage in first_picture(bench, workload, driver))
        return [*(usage.seconds for usage in usages), _swiftshader(bench, workload, lambda it: it.first_seconds)]

    note = "Seconds for a whole process that writes frame 1 to a file: we a PNG, and `gfxrecon-replay` a BMP."
    columns = "cold", "warm", "lavapipe, cold", "lavapipe, warm", "SwiftShader"
    return table("The first picture", note, columns, _rows(row, workloads))


def frames(bench: Bench, workloads: Sequence[Workload]) -> bool:
    def row(workload: Workload) -> list[Cell]:
        ours = our_frame(bench, workload)
        peers = lavapipe_frame(bench, workload).milliseconds, _swiftshader(bench, workload, lambda it: it.milliseconds)
        ratios: list[Cell] = ["" if isinstance(peer, str) else ours.milliseconds / peer for peer in peers]
        return [f"{ours.frames:,}", ours.milliseconds, *peers, *ratios, measuring.picture_verdict(bench, workload)]

    shown = [driver.name for driver in (bench.lavapipe, bench.swiftshader) if not driver.headless]
    note = (
        f"Milliseconds, as the mean over the same frames after the first {WARM_UP}; SwiftShader has fewer, from "
        "frame 2 on.\nBoth sides' times include reading and decoding the calls. We present nothing, and "
        + (
            f"the time of {' and '.join(shown)} includes presenting to an Xvfb."
            if shown
            else "the drivers to no screen."
        )
    )
    columns = "frames", "vkcapture", "lavapipe", "SwiftShader", "ratio to lavapipe", "ratio to SwiftShader"
    return table("A further frame", note, (*columns, "picture, beside lavapipe's"), _rows(row, workloads))


def memory(bench: Bench, workloads: Sequence[Workload]) -> bool:
    def row(workload: Workload) -> list[Cell]:
        device = measuring.device_megabytes(bench, workload)
        ours = max(our_frame(bench, workload).megabytes, first_picture(bench, workload, None).cold.megabytes)
        peers = lavapipe_frame(bench, workload).megabytes, _swiftshader(bench, workload, lambda it: it.megabytes)
        bar = 1.5 * device + 300
        return [ours, *peers, device, bar, ours / bar]

    note = (
        "Resident MiB of the largest process, ours with a cold cache too. The bar is 1.5 times the program's own "
        "device memory, plus 300."
    )
    columns = "vkcapture", "lavapipe", "SwiftShader", "device memory", "bar", "ratio to the bar"
    return table("Peak memory", note, columns, _rows(row, workloads))


def avx2(bench: Bench, workloads: Sequence[Workload]) -> bool:
    def row(workload: Workload) -> list[Cell]:
        ours = our_frame(bench, workload, cpu="avx2").milliseconds
        lavapipe = lavapipe_frame(bench, workload).milliseconds
        return [ours, lavapipe, ours / lavapipe]

    note = "Milliseconds for a further frame. lavapipe keeps the instructions that it chooses."
    return table("With `--cpu avx2`", note, ("vkcapture", "lavapipe", "ratio"), _rows(row, workloads))


def threads(bench: Bench, workloads: Sequence[Workload]) -> bool:
    def row(workload: Workload) -> list[Cell]:
        settings = {"threads": 1}, {} if len(os.sched_getaffinity(0)) == 2 else {"threads": 2}
        one, two = (our_frame(bench, workload, **each).milliseconds for each in settings)
        return [one, two, one / two]

    note = "Milliseconds for a further frame of the workloads that are bound by their pixels."
    rows = _rows(row, [workload for workload in workloads if workload.pixel_bound])
    return table("One thread against two", note, ("one", "two", "ratio"), rows, worst=min)


def scaling(bench: Bench, _: Sequence[Workload]) -> bool:
    def row(pair: Sequence[Workload]) -> list[Cell]:
        tenth, whole = (our_frame(bench, workload).milliseconds for workload in pair)
        return [tenth, whole, whole / tenth]

    def draw() -> list[Cell]:
        return [1000 * measuring.outside_kernels(bench, MANY_DRAWS).milliseconds / DRAWS]

    note = f"Milliseconds for a further frame of {DRAWS:,} draws, a million triangles, and overdraw at 1280×720."  # noqa: RUF001
    rows: dict[str, Row] = {name: partial(row, pair) for name, pair in TENFOLD.items()}
    return table("Ten times the work", note, ("a tenth", "all", "times as long"), rows) & table(
        "A draw outside its kernels",
        "Reading, planning and preparing it, with the calls that change its state.",
        ["µs"],
        {f"one of {DRAWS:,}": draw},
    )


def _median_seconds(bench: Bench, *arguments: object) -> float:
    return median(bench.usage(vkcapture(*arguments)).seconds for _ in range(_ROUNDS))


def seeking(bench: Bench, _: Sequence[Workload]) -> bool:
    def row() -> list[Cell]:
        export = "export", VKCUBE.recorded(bench.captures), "-o", bench.scratch / "frame.png", "--frame"
        early, late = (_median_seconds(bench, *export, frame) for frame in (1, LATE_FRAME))
        return [early, late, late / early]

    note = f"Seconds for `export`, as the median of {_ROUNDS} processes."
    return table("A late frame", note, ("frame 1", f"frame {LATE_FRAME:,}", "times as long"), {VKCUBE.name: row})


def start(bench: Bench, _: Sequence[Workload]) -> bool:
    rows: dict[str, Row] = {
        "`--help`": lambda: [_median_seconds(bench, "--help")],
        "`info`": lambda: [_median_seconds(bench, "info", VKCUBE.recorded(bench.captures))],
    }
    return table("Starting", f"The median of {_ROUNDS} processes.", ["seconds"], rows)


SECTIONS = {each.__name__: each for each in (first, frames, memory, avx2, threads, scaling, seeking, start)}

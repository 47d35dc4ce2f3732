"""Markdown tables, printed a row at a time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import geometric_mean

from benchmarks.corpus.isolation import WorkError

Cell = str | float
Row = Callable[[], Sequence[Cell]]


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:,.0f}" if cell >= 100 else f"{cell:.1f}" if cell >= 10 else f"{cell:.2f}"


def _print(cells: Iterable[Cell]) -> None:
    print(f"| {' | '.join(map(_text, cells))} |", flush=True)


def table(
    title: str,
    note: str,
    columns: Sequence[str],
    rows: Mapping[str, Row],
    worst: Callable[[Iterable[float]], float] = max,
) -> bool:
    """Whether every row could be measured. Columns that start with "ratio" get their geometric mean and worst."""
    print(f"\n## {title}\n\n{note}\n")
    _print(["", *columns])
    _print(["---"] * (len(columns) + 1))
    measured = []
    for name, row in rows.items():
        try:
            measured.append(row())
            _print([name, *measured[-1]])
        except WorkError as error:
            _print([name, f"FAILED: {error}", *[""] * (len(columns) - 1)])
    ratios = [
        [cell for row in measured if name.startswith("ratio") and not isinstance(cell := row[at], str)]
        for at, name in enumerate(columns)
    ]
    for name, summary in (("geometric mean", geometric_mean), ("worst", worst)) if any(ratios) else ():
        _print([f"**{name}**", *(summary(column) if column else "" for column in ratios)])
    return len(measured) == len(rows)

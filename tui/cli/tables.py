"""Columns of plain text."""

from collections.abc import Sequence
from itertools import zip_longest

from rich.cells import cell_len

from tui.cli.output import styled
from tui.text import printable


def print_table(rows: Sequence[Sequence[Sequence[str]]], *, spaced: bool = False) -> None:
    """Each cell is its lines. The first row is the heading."""
    escaped = [[[printable(line) for line in cell] for cell in row] for row in rows]
    widths = [
        max((cell_len(line) for cell in column for line in cell), default=0) for column in zip(*escaped, strict=True)
    ]
    for index, row in enumerate(escaped):
        if spaced and index:
            print()
        for parts in zip_longest(*row, fillvalue=""):
            line = "  ".join(part + " " * (width - cell_len(part)) for part, width in zip(parts, widths, strict=True))
            print(styled(f"  {line}".rstrip(), "" if index else "cyan"))

"""A histogram in block characters, with a chart for each channel."""

import numpy as np
from rich.text import Text
from textual.widget import Widget

import replayer
from tui.app.widgets import styled

_EIGHTHS = np.array(list(" ▁▂▃▄▅▆▇█"))
_COLORS = {"R": "#e05555", "G": "#3fa34d", "B": "#5588ee"}
_NAME_COLUMNS = 2


class HistogramChart(Widget):
    DEFAULT_CSS = "HistogramChart { height: 4; text-wrap: nowrap; }"

    _histogram: "replayer.Histogram | None" = None

    def show(self, histogram: "replayer.Histogram | None") -> None:
        self._histogram, self.display = histogram, histogram is not None
        self.refresh()

    def render(self) -> Text:
        histogram, columns = self._histogram, self.size.width - _NAME_COLUMNS
        if histogram is None or columns < 1:
            return Text()
        rows, lines = max((self.size.height - 1) // len(histogram.counts), 1), []
        for channel, counts in histogram.counts.items():
            for row, bars in enumerate(_bars(counts, columns, rows)):
                name = channel if row == rows - 1 else ""
                lines.append(styled(self.app, [name.ljust(_NAME_COLUMNS), (bars, _COLORS.get(channel, "value"))]))
        outside = {"below": histogram.below, "above": histogram.above, "NaN": histogram.nans}
        notes = ", ".join(f"{count:,} {word}" for word, count in outside.items() if count)
        low, high = f"{histogram.low:.5g}", f"{histogram.high:.5g}"
        axis = " " * _NAME_COLUMNS + low + f" {notes} ".center(columns - len(low) - len(high)) + high
        return Text("\n").join([*lines, styled(self.app, (axis, "quiet"))])


def _bars(counts: tuple[int, ...], columns: int, rows: int) -> list[str]:
    """Heights are logarithmic, or a clear colour would dwarf the rest. A single texel still shows."""
    totals = np.bincount(np.arange(len(counts)) * columns // len(counts), counts, columns)
    heights = np.ceil(np.log1p(totals) / np.log1p(max(totals.max(), 1)) * 8 * rows).astype(int)
    return ["".join(_EIGHTHS[np.clip(heights - 8 * row, 0, 8)]) for row in reversed(range(rows))]

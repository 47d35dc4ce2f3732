"""The base of widgets whose content may decide their size."""

from typing import Self

from textual.geometry import Region
from textual.widget import Widget


class Fitted(Widget):
    def refresh(self, *regions: Region, repaint: bool = True, layout: bool = False, recompose: bool = False) -> Self:
        if layout:
            # Textual forgets the measured size only at the first request since the widget was idle. After a layout
            # between two requests, the widget would keep the size of its former content.
            self._layout_required = False
        return super().refresh(*regions, repaint=repaint, layout=layout, recompose=recompose)

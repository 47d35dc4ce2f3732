"""The viewer as `vkcapture diff --view` starts it: on B, with the diff filling the screen."""

import replayer
from tui.app.diff.comparing import Baseline
from tui.app.diff.view import DiffView
from tui.app.viewer import Viewer


class DiffViewer(Viewer):
    def __init__(self, a: "replayer.Session", b: "replayer.Session", found: "replayer.Diff") -> None:
        first, frames = found.first_draw or found.first, found.aligned
        super().__init__(b, frames.b.number, first.row.b.number if first and first.row.b else None)
        title = a.path.name if a.path != b.path else "unedited" * bool(b.edits)
        self._baseline = Baseline(a, title, shift=frames.a.number - frames.b.number)

    def on_ready(self) -> None:
        view = self.shell.views[DiffView.NAME]
        assert isinstance(view, DiffView)
        view.baseline = self._baseline
        self.shell.action_view(view.NAME)
        self.call_after_refresh(self.shell.action_zoom)

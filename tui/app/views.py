"""The views, in the order of their tabs and number keys."""

from tui.app.browsing.calls import CallsView
from tui.app.diff.view import DiffView
from tui.app.editing.view import EditsView
from tui.app.first_views import PictureView, StateView
from tui.app.view import View

VIEWS: tuple[type[View], ...] = (
    PictureView,
    StateView,
    DiffView,
    EditsView,
    CallsView,
)

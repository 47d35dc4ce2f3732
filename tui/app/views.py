"""The views, in the order of their tabs and number keys."""

from tui.app.browsing.calls import CallsView
from tui.app.diff.view import DiffView
from tui.app.editing.view import EditsView
from tui.app.first_views import PictureView, StateView
from tui.app.mesh.view import MeshView
from tui.app.shaders.messages import MessagesView
from tui.app.shaders.view import ShadersView
from tui.app.trace.view import TraceView
from tui.app.view import View

VIEWS: tuple[type[View], ...] = (
    PictureView,
    StateView,
    ShadersView,
    TraceView,
    MeshView,
    DiffView,
    EditsView,
    MessagesView,
    CallsView,
)

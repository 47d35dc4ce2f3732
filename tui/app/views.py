"""The views, in the order of their tabs and number keys."""

from tui.app.browsing.calls import CallsView
from tui.app.causes.history import HistoryView
from tui.app.causes.why import WhyView
from tui.app.diff.view import DiffView
from tui.app.editing.view import EditsView
from tui.app.findings.view import FindingsView
from tui.app.image.view import PictureView
from tui.app.mesh.view import MeshView
from tui.app.passes.view import PassesView
from tui.app.resources.view import ResourcesView
from tui.app.shaders.messages import MessagesView
from tui.app.shaders.view import ShadersView
from tui.app.state.view import StateView
from tui.app.trace.view import TraceView
from tui.app.view import View

VIEWS: tuple[type[View], ...] = (
    PictureView,
    StateView,
    HistoryView,
    WhyView,
    PassesView,
    ResourcesView,
    ShadersView,
    TraceView,
    MeshView,
    DiffView,
    FindingsView,
    EditsView,
    MessagesView,
    CallsView,
)

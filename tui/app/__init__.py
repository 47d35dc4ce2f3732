"""The terminal UI."""

from tui.app.viewer import Viewer

__all__ = ["Viewer"]

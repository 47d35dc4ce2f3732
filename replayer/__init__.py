"""Replays a capture on the built-in device. docs/python.md describes these names.

Each is imported on first use, so that what needs no device does not wait for NumPy and LLVM.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from replayer.errors import ReplayError as ReplayError
    from replayer.errors import UsageError as UsageError
    from replayer.session.core import Progress as Progress
    from replayer.session.core import Session as Session
    from replayer.session.core import open as open
    from replayer.session.events import Event as Event
    from replayer.session.frames import Frame as Frame
    from replayer.session.info import Info as Info
    from replayer.session.matching import compare_images as compare_images
    from replayer.session.outline import Node as Node
    from replayer.session.pictures import Picture as Picture
    from replayer.session.state import State as State
    from replayer.session.targets import Attachment as Attachment
    from replayer.session.verify import Check as Check
    from replayer.timeline.events import Omission as Omission
    from vkcapture.format import CaptureError as CaptureError

_MODULES = {
    "Attachment": "replayer.session.targets",
    "CaptureError": "vkcapture.format",
    "Check": "replayer.session.verify",
    "Event": "replayer.session.events",
    "Frame": "replayer.session.frames",
    "Info": "replayer.session.info",
    "Node": "replayer.session.outline",
    "Omission": "replayer.timeline.events",
    "Picture": "replayer.session.pictures",
    "Progress": "replayer.session.core",
    "ReplayError": "replayer.errors",
    "Session": "replayer.session.core",
    "State": "replayer.session.state",
    "UsageError": "replayer.errors",
    "compare_images": "replayer.session.matching",
    "open": "replayer.session.core",
}

if not TYPE_CHECKING:
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'replayer' has no attribute {name!r}")
        return getattr(import_module(_MODULES[name]), name)

"""Replays a capture on the built-in device."""

from replayer.session.core import Frame, Session, open
from replayer.session.matching import compare_images

__all__ = ["Frame", "Session", "compare_images", "open"]

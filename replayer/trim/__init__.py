"""Cuts frames, or one event, out of a capture."""

"""The lists of frames and events."""

"""The public API: open a capture, seek, ask."""

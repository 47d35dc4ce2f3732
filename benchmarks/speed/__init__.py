"""Replay beside the software drivers: `make bench`."""

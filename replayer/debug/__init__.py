"""Answers about a frame that need its events run again with a probe, or with something changed."""

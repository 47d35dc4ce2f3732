"""Stepping through one shader invocation."""

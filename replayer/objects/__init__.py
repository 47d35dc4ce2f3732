"""Vulkan objects and commands as immutable records, made once from the recorded calls."""

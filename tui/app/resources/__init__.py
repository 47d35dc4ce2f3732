"""Buffers and images, and the events that use them."""

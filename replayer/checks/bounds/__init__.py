"""Accesses outside buffers, images, arrays and bindings, and to descriptors that were never written."""

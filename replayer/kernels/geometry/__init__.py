"""From a draw's parameters to triangles on the screen, sorted into tiles.

A worker takes one chunk of a draw's primitives through a chain of kernels. Each is called with the worker, its own
link in the chain and a stream of primitives, and calls the next link with the stream that it makes.
"""

"""Decoders of compressed formats, after the Khronos Data Format Specification.

A block's header is read with scalars, and each lane is one of its texels. Any bits are a block: every shift count and
table index is in range whatever they are.
"""

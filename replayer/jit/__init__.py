"""The lane language, in which kernels are written, and what turns it into running code.

A `Value` is either one scalar, the same for every lane, or a vector with one element for each lane. Operators on
values append LLVM IR to the function being built. Nothing here emits fast-math flags, fused operations, estimates
or calls to libm, so a kernel gives the same bits on every instruction set.
"""

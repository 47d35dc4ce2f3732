"""Executes operations: it fills the records that kernels read, and runs the kernels."""

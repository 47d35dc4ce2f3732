"""The rules that hold when a draw or dispatch is recorded, and when secondary command buffers are executed."""

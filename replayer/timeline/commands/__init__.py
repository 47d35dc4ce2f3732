"""The handlers of `vkCmd` calls, one module for each family. Importing this package registers them."""

from replayer.timeline.commands import binding, drawing, dynamic_state, structure, transfer

__all__ = ["binding", "drawing", "dynamic_state", "structure", "transfer"]

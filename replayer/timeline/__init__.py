"""From calls to frames of events in execution order, and moving the device along them."""

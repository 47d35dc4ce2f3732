"""How reading a capture fails."""

import struct


class CaptureError(Exception):
    """A capture cannot be read or written. The message is one line that names the cause."""


class DamageError(CaptureError):
    """Part of the file is cut off or altered. What comes before it is still good."""


# What Python and msgpack raise when a value from the file has the wrong shape.
MALFORMED = (ValueError, TypeError, LookupError, RecursionError, OverflowError, struct.error)

"""Regenerates and rebuilds the layer in place."""

import sys

from vkcapture.layer.compiler import BuildError, build

try:
    print(build())
except BuildError as error:
    sys.exit(str(error))

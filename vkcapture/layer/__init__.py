"""The Vulkan layer: a C core in `src`, and the Python that generates the rest from the schema."""

import sys
from pathlib import Path

NAME = "VK_LAYER_VKCAPTURE_record"
LIBRARY = Path(__file__).parent / "libvkcapture_layer.so"
SOURCES = Path(__file__).parent / "src"
BUILD_COMMAND = f"{sys.executable} -m vkcapture.layer"

"""Finds the drivers and tools that tests need, and skips a test whose need is missing."""

import platform
import shutil
from pathlib import Path

import pytest

_MANIFESTS = {
    "lavapipe": [f"/usr/share/vulkan/icd.d/lvp_icd{suffix}.json" for suffix in (f".{platform.machine()}", "")],
    "swiftshader": ["/usr/lib/chromium/vk_swiftshader_icd.json"],
}
_PACKAGES = {"lavapipe": "mesa-vulkan-drivers", "swiftshader": "chromium-common"}


def driver_variables(driver):
    """The environment variables that make the loader use that driver alone."""
    for manifest in _MANIFESTS[driver]:
        if Path(manifest).exists():
            return {"VK_DRIVER_FILES": manifest, "VK_ICD_FILENAMES": manifest}
    return pytest.skip(f"{driver} is missing: install {_PACKAGES[driver]}")


def require(tool):
    """The path of a program."""
    return shutil.which(tool) or pytest.skip(f"{tool} is not installed")

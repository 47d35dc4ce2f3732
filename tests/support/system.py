"""Finds the drivers and tools that tests need, and skips a test whose need is missing."""

import ctypes
import os
import platform
import shutil
from pathlib import Path

import pytest

_MANIFESTS = {
    "lavapipe": [f"/usr/share/vulkan/icd.d/lvp_icd{suffix}.json" for suffix in (f".{platform.machine()}", "")],
    "swiftshader": ["/usr/lib/chromium/vk_swiftshader_icd.json"],
}
_PACKAGES = {"lavapipe": "mesa-vulkan-drivers", "swiftshader": "chromium-common"}
_M_PERTURB = -6


def manifest_of(driver):
    """`VKCAPTURE_TEST_LAVAPIPE` or `VKCAPTURE_TEST_SWIFTSHADER` names another build than the system's."""
    chosen = os.environ.get(f"VKCAPTURE_TEST_{driver.upper()}")
    return next((path for path in ([chosen] if chosen else _MANIFESTS[driver]) if Path(path).exists()), None)


def driver_variables(driver):
    """The environment variables that make the loader use that driver alone."""
    if manifest := manifest_of(driver):
        return {"VK_DRIVER_FILES": manifest, "VK_ICD_FILENAMES": manifest}
    return pytest.skip(f"{driver} is missing: install {_PACKAGES[driver]}")


def require(tool):
    """The path of a program."""
    return shutil.which(tool) or pytest.skip(f"{tool} is not installed")


def fill_new_memory(byte):
    """What the drivers' allocations hold from now on. They come from malloc, so None leaves it to chance."""
    ctypes.CDLL(None).mallopt(_M_PERTURB, 0 if byte is None else byte ^ 0xFF)

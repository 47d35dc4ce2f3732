"""The pytest plugin. Every pytest run loads this module, so all else is imported when a fixture is first used."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from pytest_vkcapture.goldens import AssertGolden
    from pytest_vkcapture.recording import RecordVulkan


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("vkcapture")
    group.addoption("--vkcapture-update", action="store_true", help="write golden images that are missing or differ")
    group.addoption(
        "--vkcapture-failures",
        metavar="DIR",
        help="where failed golden images are written (default: vkcapture-failures in the root directory)",
    )


def _recording(folders: pytest.TempPathFactory) -> Iterator[RecordVulkan]:
    from pytest_vkcapture.recording import RecordVulkan

    with RecordVulkan(folders) as record:
        yield record


@pytest.fixture
def record_vulkan(tmp_path_factory: pytest.TempPathFactory) -> Iterator[RecordVulkan]:
    """Call it with a command: it records the program, and gives a `replayer.Session` that lasts for the test."""
    yield from _recording(tmp_path_factory)


@pytest.fixture(scope="session")
def record_vulkan_shared(tmp_path_factory: pytest.TempPathFactory) -> Iterator[RecordVulkan]:
    """As `record_vulkan`, for fixtures of a wider scope. Its sessions last for the whole run."""
    yield from _recording(tmp_path_factory)


@pytest.fixture
def assert_golden(request: pytest.FixtureRequest) -> AssertGolden:
    """Call it with a session, frame or picture: the test fails unless that equals its golden image exactly."""
    from pytest_vkcapture.goldens import AssertGolden

    return AssertGolden(request)

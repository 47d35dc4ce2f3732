"""What all tests share: a screen, the software drivers, a private kernel cache, and no skipping in CI."""

import os
import subprocess

import pytest
from hypothesis import HealthCheck, settings

from tests.support.system import driver_variables, require

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def _fail_if_skipped(report):
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped in CI. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))


@pytest.fixture(scope="session", autouse=True)
def _private_environment(tmp_path_factory):
    """Keeps tests off the user's screen and out of the user's caches. The workers of one run share theirs."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VKCAPTURE_CACHE_DIR", str(root / "kernel-cache"))
        patch.setenv("MESA_SHADER_CACHE_DIR", str(root / "mesa-cache"))
        patch.setenv("XDG_RUNTIME_DIR", str(tmp_path_factory.mktemp("runtime")))
        patch.delenv("DISPLAY", raising=False)
        patch.delenv("WAYLAND_DISPLAY", raising=False)
        yield


@pytest.fixture(scope="session")
def display():
    """The name, such as ":1", of an Xvfb that lives as long as the tests."""
    command = [require("Xvfb"), "-displayfd", "1", "-screen", "0", "1280x1024x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip()
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()


@pytest.fixture(scope="session")
def lavapipe_env(display):
    """A whole environment for a child process that draws with lavapipe."""
    return {**os.environ, **driver_variables("lavapipe"), "DISPLAY": display}


@pytest.fixture(scope="session")
def swiftshader_env(display):
    """A whole environment for a child process that draws with SwiftShader."""
    return {**os.environ, **driver_variables("swiftshader"), "DISPLAY": display}


@pytest.fixture
def screen(display, monkeypatch):
    """Gives this process and its children the tests' screen."""
    monkeypatch.setenv("DISPLAY", display)


@pytest.fixture
def lavapipe(monkeypatch):
    """Makes lavapipe the only driver of this process and its children. Add `screen` to present."""
    for name, value in driver_variables("lavapipe").items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def swiftshader(monkeypatch):
    """As `lavapipe`, for SwiftShader."""
    for name, value in driver_variables("swiftshader").items():
        monkeypatch.setenv(name, value)

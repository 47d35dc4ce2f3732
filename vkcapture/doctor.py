"""Whether this machine can record: the loader, its drivers and the layer.

Drivers are only ever loaded in child processes, so one that crashes or hangs is a finding.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vkcapture import launch, layer
from vkcapture.format import CaptureError, CaptureReader
from vkcapture.layer import environment

_PATIENCE_SECONDS = 30
_REPLAY_WORKS = "Replay and viewing work without it."


@dataclass(frozen=True)
class Finding:
    name: str
    """`loader`, `driver` (one for each device) or `layer`."""
    ok: bool
    detail: str
    remedy: str = ""
    """What to do, if it is not in order."""


@dataclass(frozen=True)
class _Probe:
    """What a child process found out before it ended."""

    reports: list[dict[str, Any]]
    failure: str | None

    def values(self, key: str) -> list[Any]:
        return [report[key] for report in self.reports if key in report]


def _probe(variables: Mapping[str, str]) -> _Probe:
    with tempfile.TemporaryDirectory(prefix="vkcapture-") as folder:
        # Not standard output, on which drivers print what they like.
        log = Path(folder) / "reports"
        log.touch()
        command = [sys.executable, "-P", "-m", "vkcapture.layer.probe", str(log)]
        try:
            code = subprocess.run(command, env=variables, capture_output=True, timeout=_PATIENCE_SECONDS).returncode
            crash = f"crashed ({signal.strsignal(-code)})" if code < 0 else f"ended the process with status {code}"
            failure = crash if code else None
        except subprocess.TimeoutExpired:
            failure = f"did not answer within {_PATIENCE_SECONDS} s"
        reports = [json.loads(line) for line in log.read_text().splitlines()]
    return _Probe(reports, next((f"failed: {r['error']}" for r in reports if "error" in r), failure))


def _loader(probe: _Probe) -> Finding:
    if versions := probe.values("loader"):
        return Finding("loader", True, f"Vulkan {versions[0]}")
    remedy = f"To record, install the Vulkan loader (Debian: libvulkan1). {_REPLAY_WORKS}"
    return Finding("loader", False, f"loading it {probe.failure}", remedy)


def _drivers(probe: _Probe) -> Iterator[Finding]:
    for device in probe.values("device"):
        yield Finding("driver", True, device)
    if probe.failure or not probe.values("device"):
        remedy = (
            "To record, install a driver (Debian: mesa-vulkan-drivers, which needs no GPU), or set VK_ICD_FILENAMES "
            f"to the manifest of one that works. {_REPLAY_WORKS}"
        )
        yield Finding("driver", False, f"starting a driver {probe.failure or 'gave no device'}", remedy)


def _try_layer(variables: Mapping[str, str]) -> str | None:
    """Records the probe, and says what went wrong."""
    with tempfile.TemporaryDirectory(prefix="vkcapture-") as name:
        session = Path(name)
        output = session / "probe.vkcap"
        probe = _probe(
            environment.prepare(variables, session, layer.LIBRARY, output, reference=False, hide=(), filtered=True)
        )
        if probe.failure:
            return f"a test program under it {probe.failure}"
        if not output.exists():
            return "the loader did not load it"
        try:
            with CaptureReader(output) as capture:
                return None if capture.complete else "a test recording is incomplete"
        except CaptureError as error:
            return str(error)


def _layer(variables: Mapping[str, str], can_try: bool) -> Finding:
    if reason := launch.why_unavailable():
        detail, _, remedy = reason.partition("; ")
        return Finding("layer", False, detail, f"{remedy[:1].upper()}{remedy[1:]}. {_REPLAY_WORKS}")
    if not can_try:
        return Finding("layer", True, "built, but not tried for want of a driver")
    if fault := _try_layer(variables):
        remedy = f"Rebuild it with `{layer.BUILD_COMMAND}`. VK_LOADER_DEBUG=layer makes the loader say what it does."
        return Finding("layer", False, fault, remedy)
    return Finding("layer", True, "recorded a test program")


def examine(env: Mapping[str, str] | None = None) -> tuple[Finding, ...]:
    """The loader, each driver and the layer, as a program with this environment would find them."""
    variables = os.environ if env is None else env
    probe = _probe(variables)
    loader = _loader(probe)
    drivers = list(_drivers(probe)) if loader.ok else []
    return (loader, *drivers, _layer(variables, loader.ok and all(driver.ok for driver in drivers)))

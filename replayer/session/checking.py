"""Runs the checks that a caller wants."""

from contextlib import ExitStack
from importlib import import_module

from replayer.checks.checker import Checker, Setting
from replayer.checks.findings import Finding
from replayer.checks.walk import Walk
from replayer.device.device import Device
from replayer.session.engine import Engine
from replayer.session.rule_filter import RuleFilter

_CHECKERS = {
    "bounds.checker.Bounds": ("bounds-",),
    "usage.checker.Usage": ("VUID-",),
    "hazards.checker.Hazards": ("hazard-",),
    "hazards.layouts.Layouts": ("hazard-", "VUID-"),
    "undefined.checker.Undefined": ("undefined-",),
    "draws.checker.Draws": ("VUID-",),
    "advice.stores.Stores": ("advice-",),
    "advice.loads.Loads": ("advice-",),
    "advice.subpasses.Subpasses": ("advice-",),
    "advice.idle_draws.IdleDraws": ("advice-",),
}
"""With the families of rules that each reports. One is imported only if it is needed."""


def _checker(name: str) -> type[Checker]:
    module, _, kind = name.rpartition(".")
    found: type[Checker] = getattr(import_module(f"replayer.checks.{module}"), kind)
    return found


def check(engine: Engine, frames: range, rules: RuleFilter) -> list[Finding]:
    kinds = [_checker(name) for name, families in _CHECKERS.items() if any(map(rules.needs, families))]
    with ExitStack() as devices:

        def new_device() -> Device:
            device = engine.new_device()
            devices.callback(device.close)
            return device

        def progress(frame: int, share: float) -> None:
            engine.report("checking", frame, share)

        setting = Setting(engine.reader, engine.plans.changes, engine.mapped, frames, new_device, progress)
        findings, omissions = Walk(setting, kinds).run()
    engine.note_omissions(omissions)
    return list(filter(rules.admits, findings))

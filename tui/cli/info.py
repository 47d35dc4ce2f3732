import replayer
from tui.cli import options
from tui.cli.output import print_json, styled

_LABEL_WIDTH = 13
_STARTS = {
    "mid-run": "in mid-run, from a snapshot of what the driver had made",
    "trim": "from a snapshot, as it was trimmed out of a longer capture",
}


def _origin(vendor_id: int | None, device_id: int | None, uuid: str | None) -> str:
    return f"vendor {vendor_id:#06x}, device {device_id:#06x}, UUID {uuid}" if uuid else "with no valid header"


def info(file: options.File, as_json: options.Json = False, limit: options.Limit = None) -> None:
    """Summarise a capture, without replaying it."""
    with replayer.open(file, limits=options.limits(limit)) as session:
        facts = session.info
    if as_json:
        return print_json(facts._asdict() | {"pipeline_caches": [each._asdict() for each in facts.pipeline_caches]})
    rows = [
        ("application", facts.application, ""),
        ("engine", facts.engine, ""),
        ("Vulkan", facts.api_version, ""),
        ("device", facts.device, ""),
        ("driver", facts.driver, ""),
        ("frames", f"{facts.frames:,}" + f", from frame {facts.first_frame}" * (facts.first_frame != 1), ""),
        ("starts", _STARTS.get(facts.snapshot or "", facts.snapshot or ""), ""),
        *(("lacking", each, "yellow") for each in facts.lacking),
        ("calls", f"{facts.calls:,}", ""),
        ("reference", "stored" if facts.reference else "not stored", ""),
        ("format", f"version {facts.format_version}, written by {facts.writer}", ""),
        ("complete", "yes", "") if facts.complete else ("complete", f"no: {facts.ends_early}", "yellow"),
        *(("fault", each, "yellow") for each in facts.device_lost if facts.complete),
        ("in flight", ", ".join(facts.in_flight), "yellow"),
        ("extensions", " ".join(facts.extensions), ""),
        ("features", " ".join(facts.features), ""),
        ("unsupported", " ".join(facts.unsupported), "yellow") if facts.unsupported else ("unsupported", "nothing", ""),
        *(("the layer", change, "") for change in facts.changes),
        *(("cache", f"{each.size:,} bytes of pipelines, {_origin(*each[1:])}", "") for each in facts.pipeline_caches),
    ]
    for label, text, style in rows:
        if text:
            print(styled(label.ljust(_LABEL_WIDTH), "bold") + styled(text, style))
    return None

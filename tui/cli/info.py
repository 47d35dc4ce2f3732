import replayer
from tui.cli import options
from tui.cli.output import print_json, styled

_LABEL_WIDTH = 13


def info(file: options.File, as_json: options.Json = False) -> None:
    """Summarise a capture, without replaying it."""
    with replayer.open(file) as session:
        facts = session.info
    if as_json:
        return print_json(facts._asdict())
    rows = [
        ("application", facts.application, ""),
        ("engine", facts.engine, ""),
        ("Vulkan", facts.api_version, ""),
        ("device", facts.device, ""),
        ("driver", facts.driver, ""),
        ("frames", f"{facts.frames:,}" + f", from frame {facts.first_frame}" * (facts.first_frame != 1), ""),
        ("calls", f"{facts.calls:,}", ""),
        ("reference", "stored" if facts.reference else "not stored", ""),
        ("format", f"version {facts.format_version}, written by {facts.writer}", ""),
        ("complete", "yes", "") if facts.complete else ("complete", f"no: {facts.ends_early}", "yellow"),
        ("in flight", ", ".join(facts.in_flight), "yellow"),
        ("extensions", " ".join(facts.extensions), ""),
        ("features", " ".join(facts.features), ""),
        ("unsupported", " ".join(facts.unsupported), "yellow") if facts.unsupported else ("unsupported", "nothing", ""),
        *(("the layer", change, "") for change in facts.changes),
    ]
    for label, text, style in rows:
        if text:
            print(styled(label.ljust(_LABEL_WIDTH), "bold") + styled(text, style))
    return None

"""Writes docs/support.md from the support table: `python -m scripts.support_page`."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from scripts.support_chapters import CHAPTERS
from vkcapture import schema
from vkcapture.schema import support

PAGE = Path(__file__).parents[1] / "docs" / "support.md"
_WIDTH = 120
_SHARED_AUTHORS = ("KHR", "EXT")


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _names(names: Iterable[str]) -> str:
    return _wrapped(", ".join(f"`{name}`" for name in sorted(names)))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def _hidden_core_features() -> set[str]:
    structures = ("VkPhysicalDeviceFeatures", *(f"VkPhysicalDeviceVulkan1{minor}Features" for minor in "1234"))
    members = (member for name in structures for member in schema.structs[name].members)
    return {member.name for member in members if member.type == "VkBool32"} - support.FEATURES


def _formats() -> str:
    kinds: dict[str, list[bool]] = {}
    for value, row in schema.formats().items():
        plain = "depth and stencil" if row.components[0][0] in "DS" else "uncompressed colour"
        kinds.setdefault(row.compression or ("YCbCr" if row.chroma else plain), []).append(
            support.supports_format(value)
        )
    return table(("Kind", "Replayed", "Hidden"), ((kind, sum(each), each.count(False)) for kind, each in kinds.items()))


def page() -> str:
    version = ".".join(map(str, support.API_VERSION))
    hidden = schema.extensions.keys() - support.DEVICE_EXTENSIONS - support.INSTANCE_EXTENSIONS
    shared = {name for name in hidden if name.split("_")[1] in _SHARED_AUTHORS}
    counts = ", ".join(str(1 << bit) for bit in range(7) if support.SAMPLE_COUNTS >> bit & 1)
    parts = [
        "# What replays",
        "<!-- Written by `python -m scripts.support_page` from vkcapture/schema/support.py. -->",
        _wrapped(
            f"The built-in device replays Vulkan {version} with the extensions, features and formats below. While "
            "recording, the layer hides everything else, so a program takes the path it would take on a device "
            "without them. Hidden are ray tracing, shading rate and density map attachments, sparse resources, "
            "descriptor buffers, device groups, video and the vendors' extensions. In a capture made with "
            "`--no-filter`, work that needs one of them is left out and named, the exit status is 3, and the rest "
            "still replays."
        ),
        "## How it is checked",
        _wrapped(
            "Each device extension and feature below is enabled by a scene in `tests/scenes`, whose expected values "
            "come from the specification; a test fails if one has no scene. A scene is recorded with no driver and "
            "replayed. Where lavapipe or else SwiftShader has what it needs, it also runs on that driver, and "
            "through the layer with the capture replayed. `pytest tests/scenes -v` lists the runs that were left "
            "out, with the reason. `VKCAPTURE_TEST_LAVAPIPE` names the manifest of another build of lavapipe."
        ),
        Path(__file__).with_name("support_corpus.md").read_text(encoding="utf-8").strip(),
        *(
            part
            for title, rows in CHAPTERS.items()
            for part in (f'## The chapter "{title}"', table(("Section", "State", "Notes"), rows))
        ),
        "## Device extensions",
        _names(support.DEVICE_EXTENSIONS),
        "## Instance extensions",
        _names(support.INSTANCE_EXTENSIONS),
        "## Features",
        _names(support.FEATURES),
        "## Formats",
        _formats(),
        _wrapped(
            "The hidden colour formats have 64-bit or padded components, or belong to a vendor. Compressed formats "
            "with three-dimensional blocks are hidden too."
        ),
        "## Limits",
        f"Sample counts are {counts}. A driver's limit is lowered to these if it is higher.",
        table(("Limit", "At most"), ((f"`{name}`", f"{bound:,}") for name, bound in support.LIMITS.items())),
        "## Hidden",
        "Features of the core API:",
        _names(_hidden_core_features()),
        f"Extensions, besides {len(hidden - shared)} that belong to vendors:",
        _names(shared),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())

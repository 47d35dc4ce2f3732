"""Makes the loader of one process tree find the layer, without installing anything."""

import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path

from vkcapture import schema
from vkcapture.layer import NAME, hiding
from vkcapture.schema import support

_DEFAULT_DATA_DIRS = "/usr/local/share:/usr/share"
_SWITCH_OFF = "VKCAPTURE_DISABLE"
# The layers below would take its being listed for a duty to enable it.
_MUST_BE_ENABLED = "VK_KHR_portability_subset"


def _manifest(library: Path, hidden: Collection[str], filtered: bool) -> dict[str, object]:
    # The loader refuses to enable an extension that neither a driver nor a layer lists. Listing the hidden ones lets
    # a program enable them without asking. Version 0 tells the layer which entries are only these.
    vouched = [
        {"name": name, "spec_version": "0"}
        for name, row in schema.extensions.items()
        if not row.instance and name != _MUST_BE_ENABLED
        if name in hidden or (filtered and name not in support.DEVICE_EXTENSIONS)
    ]
    return {
        "file_format_version": "1.1.2",
        "layer": {
            "name": NAME,
            "type": "GLOBAL",
            "library_path": str(library),
            "api_version": schema.registry_version(),
            "implementation_version": "1",
            "description": "Records Vulkan calls for vkcapture",
            "disable_environment": {_SWITCH_OFF: "1"},
            "device_extensions": vouched,
            "pre_instance_functions": {
                "vkEnumerateInstanceExtensionProperties": "vkcapture_instance_extensions",
                "vkEnumerateInstanceVersion": "vkcapture_instance_version",
            },
        },
    }


def prepare(
    base: Mapping[str, str],
    session: Path,
    library: Path,
    output: Path,
    *,
    reference: bool,
    hide: Collection[str],
    filtered: bool,
    frames: tuple[int, int | None] | None = None,
    triggers: Path | None = None,
) -> dict[str, str]:
    """Writes the layer's manifest into `session`, and returns `base` with the variables that lead to it.

    The layer is implicit because only those can filter the instance's extensions.
    """
    hidden = hiding.with_dependents([*hide, *hiding.ALWAYS_HIDDEN])
    folder = session / "vulkan" / "implicit_layer.d"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "vkcapture.json").write_text(json.dumps(_manifest(library, hidden, filtered)))
    settings = {
        "VKCAPTURE_OUTPUT": str(output),
        "VKCAPTURE_SESSION": str(session),
        "VKCAPTURE_HIDE": ",".join(sorted(hidden)),
        "VKCAPTURE_REFERENCE": "1" * reference,
        "VKCAPTURE_NO_FILTER": "1" * (not filtered),
        "VKCAPTURE_FRAMES": f"{frames[0]}-{frames[1] or ''}" if frames else "",
        "VKCAPTURE_TRIGGERS": str(triggers or ""),
        _SWITCH_OFF: "",
    }
    variables = {name: value for name, value in base.items() if name not in settings}
    variables |= {name: value for name, value in settings.items() if value}
    variables["XDG_DATA_DIRS"] = f"{session}{os.pathsep}{base.get('XDG_DATA_DIRS') or _DEFAULT_DATA_DIRS}"
    # Newer loaders look nowhere else if the first is set, and the second may be set to switch off all implicit layers.
    if "VK_IMPLICIT_LAYER_PATH" in base:
        variables["VK_IMPLICIT_LAYER_PATH"] = f"{folder}{os.pathsep}{base['VK_IMPLICIT_LAYER_PATH']}"
    if "VK_LOADER_LAYERS_DISABLE" in base:
        variables["VK_LOADER_LAYERS_ENABLE"] = ",".join(filter(None, [NAME, base.get("VK_LOADER_LAYERS_ENABLE")]))
    return variables

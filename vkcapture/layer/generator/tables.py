"""The tables that src/tables.h declares: what the device supports, formats, and kinds of handle."""

from collections.abc import Iterable, Iterator

from vkcapture import schema
from vkcapture.layer import hiding
from vkcapture.layer.generator import overrides
from vkcapture.layer.generator.members import Members
from vkcapture.schema import support
from vkcapture.schema.model import FormatRow
from vkcapture.schema.properties import core_version, noted_members, property_structures


def _table(row_type: str, name: str, rows: Iterable[str]) -> str:
    body = ",\n".join(rows)
    return f"const {row_type} {name}[] = {{\n{body}}};\nconst size_t {name}_count = COUNT_OF({name});"


def _feature_rows() -> Iterator[str]:
    for row in hiding.feature_structures():
        stype = "VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2" if row.stype is None else row.stype
        for name in hiding.features_in(row):
            yield f'{{{stype}, offsetof({row.name}, {name}), "{name}", {int(name in support.FEATURES)}}}'


def _properties_rows() -> Iterator[str]:
    for row in property_structures():
        extensions = "".join(f'"{name}", ' for name in row.extensions)
        members = "".join(
            f'{{"{name}", offsetof({row.name}, {name}), sizeof((({row.name} *)0)->{name})}}, '
            for name in noted_members(row)
        )
        if members:
            lists = f"(const char *const[]){{{extensions}NULL}}, (const PropertyRow[]){{{members}{{0}}}}"
            yield f"{{{row.stype}, sizeof({row.name}), {core_version(row)}, {lists}}}"


def _clamps(name: str) -> Iterator[str]:
    for member in schema.structs[name].members:
        if member.pointers:
            continue
        value = f"s->{member.name}"
        if member.name in support.LIMITS:
            for element in [f"{value}[{i}]" for size in member.dimensions for i in range(size)] or [value]:
                yield f"if ({element} > {support.LIMITS[member.name]}) {element} = {support.LIMITS[member.name]};"
        elif member.type == "VkSampleCountFlags":
            yield f"{value} &= {support.SAMPLE_COUNTS};"


def _limit_functions() -> Iterator[str]:
    yield "void clamp_limits(VkPhysicalDeviceLimits *s) {"
    yield from _clamps("VkPhysicalDeviceLimits")
    yield "}"
    yield "void clamp_properties(VkBaseOutStructure *link) { switch (link->sType) {"
    for row in property_structures():
        if clamps := " ".join(_clamps(row.name)):
            yield f"case {row.stype}: {{ {row.name} *s = (void *)link; {clamps} break; }}"
    yield "default: break; } }"
    limits = Members("VkPhysicalDeviceLimits", schema.structs["VkPhysicalDeviceLimits"].members, "s->")
    yield f"void put_limits(const VkPhysicalDeviceLimits *s) {{ put_map({len(limits.members)});"
    yield from (f'put_string("{member.name}"); {limits.encoding(member).code}' for member in limits.members)
    yield "}"


def _format_row(value: int, row: FormatRow) -> str:
    bits = {letter: size for letter, size, _ in row.components}
    depth_bytes = {0: 0, 16: 2}.get(bits.get("D", 0), 4)
    width, height, depth = row.block_extent
    supported = int(support.supports_format(value))
    planar = int(bool(row.chroma) and "PLANE" in row.name)
    widest = next((kind for _, _, kind in row.components if kind.endswith("INT")), "SFLOAT")
    sizes = f"{row.block_bytes}, {{{width}, {height}, {depth}}}, {depth_bytes}"
    return f"{{{value}, {sizes}, {int('S' in bits)}, {planar}, {supported}, VK_FORMAT_R32G32B32A32_{widest}}}"


def _link_sizes() -> Iterator[str]:
    yield "size_t resource_link_size(VkStructureType type) { switch (type) {"
    for row in schema.structs.values():
        if {"VkBufferCreateInfo", "VkImageCreateInfo"} & set(row.extends):
            yield f"case {row.stype}: return sizeof({row.name});"
    yield "default: return 0; } }"


def _handle_functions() -> Iterator[str]:
    def one_of(function: str, names: Iterable[str]) -> str:
        tests = " || ".join(f"type == {schema.handles[name].object_type}" for name in sorted(names))
        return f"bool {function}(VkObjectType type) {{ return {tests}; }}"

    dispatchable = {name for name, row in schema.handles.items() if row.dispatchable}
    yield one_of("is_dispatchable", dispatchable)
    yield one_of("is_process_wide", dispatchable | overrides.INSTANCE_HANDLES)
    object_types = schema.enumerations["VkObjectType"].values
    yield "VkObjectType reported_object_type(VkDebugReportObjectTypeEXT type) { switch (type) {"
    for name, value in schema.enumerations["VkDebugReportObjectTypeEXT"].values.items():
        if (twin := name.replace("DEBUG_REPORT_", "").removesuffix("_EXT")) in object_types:
            yield f"case {value}: return {twin};"
    yield "default: return VK_OBJECT_TYPE_UNKNOWN; } }"


def source() -> str:
    major, minor = support.API_VERSION
    extensions = sorted(support.INSTANCE_EXTENSIONS | support.DEVICE_EXTENSIONS)
    lines = [
        '#include "generated.h"',
        f"const uint32_t supported_api_version = API_VERSION({major}, {minor});",
        f"const VkSampleCountFlags supported_sample_counts = {support.SAMPLE_COUNTS};",
        _table("char *const", "supported_extensions", (f'"{name}"' for name in extensions)),
        _table("FeatureRow", "feature_rows", _feature_rows()),
        _table("PropertiesRow", "properties_rows", _properties_rows()),
        _table("FormatRow", "format_rows", (_format_row(*item) for item in sorted(schema.formats().items()))),
        *_limit_functions(),
        *_handle_functions(),
        *_link_sizes(),
    ]
    return "\n".join(lines) + "\n"

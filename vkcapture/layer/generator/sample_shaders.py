"""The compute shaders with which src/samples.c reads multisampled images, assembled here so that no SDK is needed.

Each does this, for one kind of number and for one or four components:

    uint x = min(gl_GlobalInvocationID.x, last_column), y = gl_GlobalInvocationID.y;
    texels[y * (last_column + 1) + x] = texelFetch(image, ivec2(x, first_row + y), sample);
"""

import struct

_OPCODES = {
    "MemoryModel": 14, "EntryPoint": 15, "ExecutionMode": 16, "Capability": 17, "TypeVoid": 19, "TypeBool": 20,
    "TypeInt": 21, "TypeFloat": 22, "TypeVector": 23, "TypeImage": 25, "TypeRuntimeArray": 29, "TypeStruct": 30,
    "TypePointer": 32, "TypeFunction": 33, "Constant": 43, "Function": 54, "FunctionEnd": 56, "Variable": 59,
    "Load": 61, "Store": 62, "AccessChain": 65, "Decorate": 71, "MemberDecorate": 72, "CompositeConstruct": 80,
    "CompositeExtract": 81, "CopyObject": 83, "ImageFetch": 95, "IAdd": 128, "IMul": 132, "Select": 169,
    "SLessThan": 177, "Label": 248, "Return": 253,
}  # fmt: skip
_OPERANDS = {
    "Shader": 1, "Logical": 0, "GLSL450": 1, "GLCompute": 5, "LocalSize": 17, "2D": 1, "Unknown": 0, "None": 0,
    "Block": 2, "BufferBlock": 3, "ArrayStride": 6, "BuiltIn": 11, "Binding": 33, "DescriptorSet": 34, "Offset": 35,
    "GlobalInvocationId": 28, "UniformConstant": 0, "Input": 1, "Uniform": 2, "PushConstant": 9, "Sample": 0x40,
    "main": int.from_bytes(b"main", "little"),
}  # fmt: skip
_MAGIC, _VERSION = 0x07230203, 0x10000
_GROUP_WIDTH = 64

# Operands are in the order of the binary form, so a result comes after its type.
_TEXT = """
    Capability Shader
    MemoryModel Logical GLSL450
    EntryPoint GLCompute %main main 0 %invocation
    ExecutionMode %main LocalSize {group_width} 1 1
    Decorate %invocation BuiltIn GlobalInvocationId
    Decorate %image DescriptorSet 0; Decorate %image Binding 0
    Decorate %output DescriptorSet 0; Decorate %output Binding 1
    Decorate %Texels ArrayStride {stride}; Decorate %Output BufferBlock; MemberDecorate %Output 0 Offset 0
    Decorate %Request Block; MemberDecorate %Request 0 Offset 0

    TypeVoid %void; TypeFunction %Main %void; TypeBool %bool
    TypeFloat %float 32; TypeInt %uint 32 0; TypeInt %int 32 1
    TypeVector %int2 %int 2; TypeVector %int3 %int 3; TypeVector %vector %{number} 4
    TypeImage %Image %{number} 2D 0 0 1 1 Unknown
    TypeRuntimeArray %Texels %{texel}; TypeStruct %Output %Texels; TypeStruct %Request %int3
    Constant %int %zero 0; Constant %int %one 1
    TypePointer %to_texel Uniform %{texel}; TypePointer %to_numbers PushConstant %int3
    TypePointer %to_invocation Input %int3; Variable %to_invocation %invocation Input
    TypePointer %to_image UniformConstant %Image; Variable %to_image %image UniformConstant
    TypePointer %to_output Uniform %Output; Variable %to_output %output Uniform
    TypePointer %to_request PushConstant %Request; Variable %to_request %request PushConstant

    Function %void %main None %Main; Label %start
    AccessChain %to_numbers %at_numbers %request %zero; Load %int3 %numbers %at_numbers
    CompositeExtract %int %last_column %numbers 0
    CompositeExtract %int %first_row %numbers 1
    CompositeExtract %int %sample %numbers 2
    Load %int3 %place %invocation; CompositeExtract %int %column %place 0; CompositeExtract %int %y %place 1
    SLessThan %bool %inside %column %last_column; Select %int %x %inside %column %last_column
    IAdd %int %row %first_row %y; CompositeConstruct %int2 %coordinate %x %row
    Load %Image %loaded %image; ImageFetch %vector %fetched %loaded %coordinate Sample %sample
    {keep}
    IAdd %int %width %last_column %one; IMul %int %row_start %y %width; IAdd %int %index %row_start %x
    AccessChain %to_texel %target %output %zero %index; Store %target %kept
    Return; FunctionEnd
"""

# The format of the texels that each shader gives.
VARIANTS = {
    "R32G32B32A32_SFLOAT": ("float", 4),
    "R32G32B32A32_UINT": ("uint", 4),
    "R32G32B32A32_SINT": ("int", 4),
    "R32_SFLOAT": ("float", 1),
    "R32_UINT": ("uint", 1),
}


def _assemble(text: str) -> list[int]:
    ids: dict[str, int] = {}

    def word(token: str) -> int:
        if token.startswith("%"):
            return ids.setdefault(token, len(ids) + 1)
        return int(token) if token.isdigit() else _OPERANDS[token]

    words: list[int] = []
    for name, *operands in filter(None, map(str.split, text.replace(";", "\n").splitlines())):
        words += [(1 + len(operands)) << 16 | _OPCODES[name], *map(word, operands)]
    return [_MAGIC, _VERSION, 0, len(ids) + 1, 0, *words]


def shader(number: str, components: int) -> bytes:
    whole = components == 4
    keep = "CopyObject %vector %kept %fetched" if whole else f"CompositeExtract %{number} %kept %fetched 0"
    texel = "vector" if whole else number
    words = _assemble(
        _TEXT.format(group_width=_GROUP_WIDTH, stride=4 * components, number=number, texel=texel, keep=keep)
    )
    return struct.pack(f"<{len(words)}I", *words)


def _row(name: str, code: bytes) -> str:
    words = ", ".join(str(word) for (word,) in struct.iter_unpack("<I", code))
    return f"{{VK_FORMAT_{name}, {len(code)}, (const uint32_t[]){{{words}}}}},"


def source() -> str:
    lines = [
        '#include "samples.h"',
        f"const uint32_t sample_group_width = {_GROUP_WIDTH};",
        f"const SampleShader sample_shaders[{len(VARIANTS)}] = {{",
        *(_row(name, shader(*variant)) for name, variant in VARIANTS.items()),
        "};",
    ]
    return "\n".join(lines) + "\n"

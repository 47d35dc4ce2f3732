"""What Vulkan leaves undefined has the one result that docs/architecture.md gives, and no shader escapes its limits."""

import os
import random
import struct

import numpy as np
import pytest

from vkcapture.api import kit

NAN, ONES = 0x7FC0_0000, 0xFFFF_FFFF
SIGNALLING_NAN = 0xFFA1_2345


def shader(body, declarations=""):
    return f"""
        layout(binding = 0) buffer Result {{ uint result[]; }};
        layout(binding = 1) buffer Given {{ uint given[]; }};
        {declarations}
        void main() {{
            uint x = given[0], y = given[1];
            float f = uintBitsToFloat(x), g = uintBitsToFloat(y);
            {body}
        }}"""


def bits(number):
    return int(np.float32(number).view(np.uint32))


@pytest.mark.parametrize(
    ("expression", "x", "y", "expected"),
    [
        ("x / y", 7, 0, ONES),
        ("x % y", 7, 0, ONES),
        ("uint(int(x) / int(y))", 7, 0, ONES),
        ("uint(int(x) / int(y))", 1 << 31, ONES, 1 << 31),
        ("x << y", 3, 33, 6),
        ("uint(int(f))", bits(1e20), 0, 2**31 - 1),
        ("uint(int(f))", bits(-1e20), 0, 2**31),
        ("uint(int(f))", NAN, 0, 0),
        ("uint(f)", bits(-5), 0, 0),
        ("floatBitsToUint(min(f, g))", NAN, bits(2), bits(2)),
        ("floatBitsToUint(min(f, g))", bits(2), NAN, bits(2)),
        ("floatBitsToUint(f / g)", 0, 0, NAN),
        ("floatBitsToUint(f + g)", SIGNALLING_NAN, 0, NAN),
        ("floatBitsToUint(y == 0u ? f : f + g)", SIGNALLING_NAN, 0, SIGNALLING_NAN),
        ("floatBitsToUint(y != 0u ? f : f + g)", SIGNALLING_NAN, 0, NAN),
        ("floatBitsToUint(f * g)", 2, bits(0.5), 1),
        ("given[x]", 1 << 20, 0, 0),
    ],
)
def test_an_undefined_case_has_its_documented_value(dispatch, expression, x, y, expected):
    words, omissions = dispatch(shader(f"result[0] = {expression};"), 4, np.uint32([x, y]))
    assert (words.tolist(), omissions) == ([expected], [])


def test_a_write_past_a_buffer_is_dropped_and_a_wild_index_stays_in_its_array(dispatch):
    body = (
        "uint own[100]; for (uint i = 0u; i < 100u; i++) own[i] = 7u; own[x] = 7u; result[y] = 9u; result[0] = own[x];"
    )
    assert dispatch(shader(body), 8, np.uint32([123456789, 2]))[0].tolist() == [7, 0]


@pytest.mark.parametrize("barrier", ["", "barrier();"], ids=["plain", "suspending"])
def test_an_endless_loop_is_stopped_and_named_with_its_event(dispatch, barrier):
    body = f"result[0] = 1u; {barrier} while (x != 1u) x += 2u; result[1] = x;"
    words, (omission,) = dispatch(shader(body, "layout(local_size_x = 32) in;"), 8, np.uint32([0, 0]))
    assert words.tolist() == [1, 0]
    assert "loop iterations" in omission.what
    assert omission.event > 0


def test_an_instruction_that_the_device_lacks_is_named(dispatch):
    source = shader("result[0] = clockRealtime2x32EXT().x;")
    _, (omission,) = dispatch("#version 450\n#extension GL_EXT_shader_realtime_clock : require\n" + source, 4)
    assert "OpReadClockKHR is not supported" in omission.what


def test_a_damaged_module_is_refused_or_runs_but_never_crashes(dispatch):
    body = """
        vec4 own[9];
        for (uint i = 0u; i < x; i++) { if (i == y) break; own[i] = vec4(f); }
        result[0] = uint(own[y].z);"""
    code = kit.compile_glsl(shader(body), "comp")
    refused, generator = 0, random.Random(1)
    for _ in range(int(os.environ.get("VKCAPTURE_TEST_PROGRAMS", "8")) * 10):
        damaged = bytearray(code)
        at = 4 * generator.randrange(5, len(code) // 4)
        (word,) = struct.unpack_from("<I", code, at)
        struct.pack_into(
            "<I", damaged, at, generator.choice([word ^ 1, word + 1, generator.randrange(80), ONES]) & ONES
        )
        refused += bool(dispatch(bytes(damaged), 4, np.uint32([3, 2]))[1])
    assert refused > 10

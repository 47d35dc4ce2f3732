"""What a script may leave out, and what it is told when it is wrong."""

import re
import struct

import pytest

from vkcapture import schema
from vkcapture.api import Recorder, UsageError, kit
from vkcapture.api import structs as vk
from vkcapture.api.native import Arena
from vkcapture.schema.enums import Format


def test_the_structure_type_and_counts_are_filled_in_and_the_rest_is_zero():
    assert vk.SubmitInfo(pCommandBuffers=[7, 8]) == (4, None, 0, None, None, 2, (7, 8), 0, None)
    assert vk.ShaderModuleCreateInfo(pCode=bytes(12)).codeSize == 12
    assert vk.DescriptorSetLayoutBinding(descriptorCount=3).descriptorCount == 3
    assert vk.ImageBlit().srcOffsets == ((0, 0, 0), (0, 0, 0))


def test_a_structure_may_be_a_dict_a_tuple_or_named_by_its_alias():
    assert vk.Rect2D(offset={"y": 2}, extent=(3, 4)) == ((0, 2), (3, 4))
    assert vk.RenderingInfoKHR().type_name == "VkRenderingInfo"


def test_nested_chains_are_flattened():
    inner = vk.PhysicalDeviceVulkan12Features(pNext=vk.PhysicalDeviceVulkan13Features())
    chain = vk.DeviceCreateInfo(pNext=[inner, vk.PhysicalDeviceVulkan11Features()]).pNext
    assert [(link.sType, link.pNext) for link in chain] == [(51, None), (53, None), (49, None)]


def test_clear_values_become_their_bits():
    assert vk.ClearValue(color={"int32": (-1, 2)}).value == ("uint32", (2**32 - 1, 2, 0, 0))
    assert vk.ClearValue(depthStencil=(1, 9)).value == ("uint32", (0x3F800000, 9, 0, 0))


def test_every_structure_can_be_made_and_laid_out_for_c():
    for name, row in schema.structs.items():
        native = bytes(Arena().value(name, getattr(vk, name.removeprefix("Vk"))()))
        assert row.stype is None or native.startswith(struct.pack("<i", row.stype)), name


@pytest.mark.parametrize(
    ("structure", "members", "message"),
    [
        ("BufferCreateInfo", {"useage": 1}, "VkBufferCreateInfo has no member useage; did you mean usage?"),
        ("ImageCreateInfo", {"extent": {"widht": 1}}, "VkExtent3D has no member widht; did you mean width?"),
        ("ImageCreateInfo", {"extent": (1, 2)}, "VkImageCreateInfo.extent takes VkExtent3D, not (1, 2)"),
        ("ImageCreateInfo", {"extent": vk.Offset3D()}, "takes VkExtent3D, not VkOffset3D(x=0, y=0, z=0)"),
        ("Extent2D", {"width": 1.5}, "VkExtent2D.width takes uint32_t, not 1.5"),
        ("Extent2D", {"width": -1}, "VkExtent2D.width: -1 does not fit in uint32_t"),
        ("ApplicationInfo", {"pEngineName": 3}, "VkApplicationInfo.pEngineName takes str, not 3"),
        ("InstanceCreateInfo", {"ppEnabledLayerNames": "one"}, "ppEnabledLayerNames takes a list, not 'one'"),
        (
            "SubmitInfo",
            {"pWaitSemaphores": [1, 2], "pWaitDstStageMask": [1]},
            "has 1 elements, but waitSemaphoreCount is 2",
        ),
        ("SubmitInfo", {"pNext": {}}, "VkSubmitInfo.pNext takes structures made by vkcapture.api.structs"),
        ("DebugUtilsLabelEXT", {"color": [0] * 5}, "VkDebugUtilsLabelEXT.color holds at most 4 elements"),
        ("ClearValue", {"color": {}, "depthStencil": {}}, "give one member, not color and depthStencil"),
    ],
)
def test_a_wrong_member_is_named(structure, members, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        getattr(vk, structure)(**members)


def test_a_wrong_call_is_named_with_the_right_form(tmp_path):
    with Recorder(tmp_path / "a.vkcap") as api:
        with pytest.raises(AttributeError, match=r"did you mean vkCreateBuffer\?"):
            api.vkCreateBufer()
        with pytest.raises(AttributeError, match=r"did you mean SubmitInfo\?"):
            vk.SubmitInfos()
        with pytest.raises(UsageError, match=re.escape("vkCreateBuffer(device, pCreateInfo) needs pCreateInfo")):
            api.vkCreateBuffer(1)
        with pytest.raises(UsageError, match=re.escape("too many arguments for vkCreateBuffer(device, pCreateInfo)")):
            api.vkCreateBuffer(1, {}, None)


def test_the_kit_names_wrong_features_state_and_shader_lines(tmp_path):
    with Recorder(tmp_path / "a.vkcap") as api:
        with pytest.raises(UsageError, match="no feature warpDrive"):
            kit.Gpu(api, features=["warpDrive"])
        gpu = kit.Gpu(api)
        canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, Format.R8_UNORM, (1, 1)))])
        with pytest.raises(UsageError, match=r"no state culMode; did you mean cullMode\?"):
            kit.graphics_pipeline(gpu, canvas, bytes(4), None, culMode=1)
        with pytest.raises(kit.ShaderError, match=":2: 'missing' : undeclared identifier"):
            kit.compute_pipeline(gpu, "void main() {\nmissing = 1; }")


def test_a_missing_shader_tool_is_named_with_its_package(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    with pytest.raises(kit.ShaderError, match="spirv-as is missing: install spirv-tools"):
        kit.assemble("OpNop")

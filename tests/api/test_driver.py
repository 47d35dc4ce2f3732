"""`Driver` on lavapipe."""

import struct

import pytest

from tests.support.docs import example
from vkcapture.api import Driver, VulkanError, kit
from vkcapture.schema.enums import DescriptorType, PipelineStageFlags, QueryResultFlags, QueryType

pytestmark = pytest.mark.usefixtures("lavapipe")


def test_validation_reports_invalid_usage():
    with Driver(validation=True) as driver, kit.Gpu(driver) as gpu:
        gpu.create("Buffer", size=4, usage=0)
    assert ["VUID-VkBufferCreateInfo-" in message for message in driver.messages] == [True]


@pytest.mark.parametrize("barrier", [False, True])
def test_validation_reports_a_missing_barrier(barrier):
    with Driver(validation=True) as driver, kit.Gpu(driver) as gpu, kit.Commands(gpu) as commands:
        buffer = kit.Buffer(gpu, 4)
        commands.vkCmdFillBuffer(buffer.handle, 0, 4, 1)
        if barrier:
            commands.barrier()
        commands.vkCmdFillBuffer(buffer.handle, 0, 4, 2)
    assert any("WRITE_AFTER_WRITE" in message.replace("-", "_") for message in driver.messages) != barrier


def test_bytes_come_back_whether_the_driver_or_the_script_says_how_many():
    with Driver() as driver, kit.Gpu(driver) as gpu:
        header = driver.vkGetPipelineCacheData(gpu.device, gpu.create("PipelineCache"))
        pool = gpu.create("QueryPool", queryType=QueryType.TIMESTAMP, queryCount=2)
        with kit.Commands(gpu) as commands:
            commands.vkCmdResetQueryPool(pool, 0, 2)
            for query in range(2):
                commands.vkCmdWriteTimestamp(PipelineStageFlags.BOTTOM_OF_PIPE, pool, query)
        flags = QueryResultFlags.WAIT | QueryResultFlags.WITH_AVAILABILITY
        results = driver.vkGetQueryPoolResults(gpu.device, pool, 0, 2, 16, 8, flags)
    assert struct.unpack_from("<2I", header) == (32, 1)
    assert all(struct.unpack("<4I", results)[1::2])


def test_a_template_update_takes_writes():
    shader = "layout(binding = 0) buffer Result { uint result; }; void main() { result = 7; }"
    with Driver() as driver, kit.Gpu(driver) as gpu:
        first, second = kit.Buffer(gpu, 4), kit.Buffer(gpu, 4)
        pipeline = kit.compute_pipeline(gpu, shader, [kit.storage(first)])
        kind = {"descriptorType": DescriptorType.STORAGE_BUFFER, "descriptorCount": 1}
        template = gpu.create(
            "DescriptorUpdateTemplate",
            pDescriptorUpdateEntries=[{**kind, "offset": 40}],
            descriptorSetLayout=gpu.create("DescriptorSetLayout", pBindings=[{**kind, "stageFlags": 0x7FFFFFFF}]),
        )
        writes = [{**kind, "pBufferInfo": [(second.handle, 0, 4)]}]
        driver.vkUpdateDescriptorSetWithTemplate(gpu.device, pipeline.sets[0], template, writes)
        with kit.Commands(gpu) as commands:
            commands.bind(pipeline)
            commands.dispatch()
        assert (first.read(), second.read()) == (bytes(4), struct.pack("<I", 7))


def test_a_command_of_an_extension_that_is_not_enabled_says_which():
    with Driver() as driver, kit.Gpu(driver) as gpu, pytest.raises(VulkanError, match="needs VK_KHR_xcb_surface"):
        driver.vkCreateXcbSurfaceKHR(gpu.instance, {})


def test_without_a_driver_creating_an_instance_says_so(monkeypatch, tmp_path):
    for variable in ("VK_DRIVER_FILES", "VK_ICD_FILENAMES"):
        monkeypatch.setenv(variable, str(tmp_path / "none.json"))
    with pytest.raises(VulkanError, match="vkCreateInstance failed with VK_ERROR_INCOMPATIBLE_DRIVER"):
        Driver().vkCreateInstance({})


def test_the_manuals_triangle_draws_on_a_driver():
    script = example("scripting.md", "A triangle").replace('Recorder("triangle.vkcap")', "Driver(validation=True)")
    names = {"Driver": Driver}
    exec(script + "    picture = pixels.read()", names)
    near_the_top = 4 * (30 * 256 + 128)
    assert names["picture"][:4] == bytes([0, 0, 0, 255])
    assert names["picture"][near_the_top] > 250
    assert names["api"].messages == []

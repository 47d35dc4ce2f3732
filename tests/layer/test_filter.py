"""What the layer hides from a program, and how it makes the program supply SPIR-V."""

import pytest

from vkcapture import schema
from vkcapture.api import VulkanError, kit
from vkcapture.api import structs as vk
from vkcapture.layer import hiding
from vkcapture.schema import support
from vkcapture.schema.enums import Result, ShaderStageFlags


def survey(gpu):
    api, device = gpu.api, gpu.physical_device
    chain = [getattr(vk, f"PhysicalDeviceVulkan1{minor}Features")() for minor in "123"]
    chain.append(vk.PhysicalDeviceTransformFeedbackFeaturesEXT())
    features = api.vkGetPhysicalDeviceFeatures2(device, pFeatures={"pNext": chain})
    structures = [api.vkGetPhysicalDeviceFeatures(device), features.features, *features.pNext]
    properties = api.vkGetPhysicalDeviceProperties2(device).properties
    extensions = [*api.vkEnumerateInstanceExtensionProperties(), *api.vkEnumerateDeviceExtensionProperties(device)]
    return {
        "extensions": [extension.extensionName for extension in extensions],
        "features": [
            name
            for row in structures
            for name in hiding.features_in(schema.structs[row.type_name])
            if getattr(row, name)
        ],
        "formats": [value for value in range(1, 185) if any(api.vkGetPhysicalDeviceFormatProperties(device, value))],
        "limits": {name: getattr(properties.limits, name, 0) for name in support.LIMITS},
        "samples": properties.limits.framebufferColorSampleCounts,
        "version": [properties.apiVersion >> 22, properties.apiVersion >> 12 & 0x3FF],
    }


def test_a_program_sees_what_both_the_driver_and_replay_support(record_function):
    everything = record_function(survey, filter=False).returned
    recorded = record_function(survey)
    seen, extensions = recorded.returned, support.INSTANCE_EXTENSIONS | support.DEVICE_EXTENSIONS
    assert seen["extensions"] == [name for name in everything["extensions"] if name in extensions]
    assert seen["features"] == [name for name in everything["features"] if name in support.FEATURES]
    assert seen["formats"] == [value for value in everything["formats"] if support.supports_format(value)]
    assert seen["samples"] == everything["samples"] & support.SAMPLE_COUNTS
    assert seen["version"] == min(everything["version"], list(support.API_VERSION))
    for name, value in everything["limits"].items():
        bound = support.LIMITS[name]
        assert seen["limits"][name] == (
            [min(v, bound) for v in value] if isinstance(value, list) else min(value, bound)
        )
    hidden = set(everything["extensions"]) - extensions
    assert "VK_KHR_external_memory_fd" in hidden
    assert hidden <= {word for note in recorded.notes("change") for word in note["text"].split()}


def test_without_the_filter_a_program_sees_only_extensions_that_the_driver_has(record_function):
    recorded = record_function(survey, filter=False, hide=["VK_KHR_swapchain"])
    assert "VK_KHR_external_memory_fd" in recorded.returned["extensions"]
    assert not {"VK_KHR_swapchain", "VK_NV_low_latency2"} & set(recorded.returned["extensions"])


def test_hiding_an_extension_hides_its_features_and_what_depends_on_it(record_function):
    hide = ["VK_KHR_surface", "VK_EXT_transform_feedback", "robustBufferAccess"]
    seen = record_function(survey, filter=False, hide=hide).returned
    assert not {"VK_KHR_surface", "VK_KHR_xcb_surface", "VK_KHR_swapchain"} & set(seen["extensions"])
    assert not {"transformFeedback", "robustBufferAccess"} & set(seen["features"])
    assert "fullDrawIndexUint32" in seen["features"]


def test_an_extension_stays_if_a_core_version_meets_its_dependency():
    assert "VK_KHR_dynamic_rendering" not in hiding.with_dependents(["VK_KHR_depth_stencil_resolve"])


@pytest.mark.parametrize(("hide", "enabled"), [([], 1), (["samplerAnisotropy"], 0)])
def test_hiding_anisotropy_switches_it_off_in_samplers(record_function, hide, enabled):
    def program(gpu):
        kit.sampler(gpu, anisotropyEnable=True, maxAnisotropy=2)

    # Where the feature is not enabled, the validation layer would object if the driver were given the request.
    recorded = record_function(program, hide=hide, features=["samplerAnisotropy"] * enabled)
    assert recorded.calls("vkCreateSampler")[0].args.pCreateInfo.anisotropyEnable == enabled


def test_a_hidden_extension_can_be_enabled_anyway_if_the_driver_has_it(record_function):
    def program(gpu):
        with pytest.raises(VulkanError) as failure:
            kit.Gpu(gpu.api, extensions=["VK_NV_low_latency2"])
        return failure.value.result

    extensions = ["VK_KHR_external_memory_fd"]
    recorded = record_function(program, extensions=extensions, hide=extensions, validation=False)
    assert [list(note["extensions"]) for note in recorded.notes("device")] == [extensions]
    assert recorded.returned == Result.ERROR_EXTENSION_NOT_PRESENT


def test_an_extension_of_another_layer_can_be_enabled(record_function):
    recorded = record_function(lambda gpu: None, extensions=["VK_EXT_validation_cache"])
    assert recorded.notes("device")[0]["extensions"] == ("VK_EXT_validation_cache",)


def test_a_stage_with_only_an_identifier_is_refused_and_the_rest_of_its_batch_is_made(record_function):
    def program(gpu):
        stage = {"stage": ShaderStageFlags.COMPUTE, "pName": "main"}
        module = gpu.create("ShaderModule", pCode=kit.compile_glsl("void main() {}", "comp"))
        identifier = vk.PipelineShaderStageModuleIdentifierCreateInfoEXT(pIdentifier=b"known to the driver")
        layout, fail_if_compiled = gpu.create("PipelineLayout"), 0x100
        infos = [
            {"flags": fail_if_compiled, "stage": {**stage, "pNext": identifier}, "layout": layout},
            {"stage": {**stage, "module": module}, "layout": layout},
        ]
        gpu.own("Pipeline", gpu.api.vkCreateComputePipelines(gpu.device, 0, infos)[1])

    (call,) = record_function(program).calls("vkCreateComputePipelines")
    assert call.result == Result.PIPELINE_COMPILE_REQUIRED
    assert [bool(pipeline) for pipeline in call.args.pPipelines] == [False, True]


def test_the_device_note_holds_what_the_program_is_told(record_function):
    def program(gpu):
        api, device = gpu.api, gpu.physical_device
        chain = [vk.PhysicalDeviceVulkan12Properties(), vk.PhysicalDeviceTransformFeedbackPropertiesEXT()]
        core, feedback = api.vkGetPhysicalDeviceProperties2(device, pProperties={"pNext": chain}).pNext
        return {
            "properties": {
                "supportedDepthResolveModes": core.supportedDepthResolveModes,
                "maxTimelineSemaphoreValueDifference": core.maxTimelineSemaphoreValueDifference,
                "maxTransformFeedbackStreams": feedback.maxTransformFeedbackStreams,
            },
            "queues": [family.queueFlags for family in api.vkGetPhysicalDeviceQueueFamilyProperties(device)],
            "formats": [list(api.vkGetPhysicalDeviceFormatProperties(device, value)) for value in range(1, 185)],
        }

    recorded = record_function(program, extensions=["VK_EXT_transform_feedback"])
    (note,), (instance,), told = recorded.notes("device"), recorded.notes("instance"), recorded.returned
    assert note["instance"] == instance["instance"]
    assert told["properties"].items() <= note["properties"].items()
    assert "maxCustomBorderColorSamplers" not in note["properties"]
    assert list(note["queue_flags"]) == told["queues"]
    assert list(map(list, note["format_features"][1:])) == told["formats"]

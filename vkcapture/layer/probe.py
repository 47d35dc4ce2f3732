"""The program that `vkcapture.doctor` runs. It makes each device, and reports to a file as it goes."""

import json
import sys
from collections.abc import Iterator

from vkcapture.api import Driver, VulkanError


def _version(packed: int) -> str:
    return f"{packed >> 22}.{packed >> 12 & 0x3FF}.{packed & 0xFFF}"


def _reports() -> Iterator[dict[str, str]]:
    try:
        api = Driver()
        yield {"loader": _version(api.vkEnumerateInstanceVersion())}
        instance = api.vkCreateInstance({})
        for physical_device in api.vkEnumeratePhysicalDevices(instance):
            properties = api.vkGetPhysicalDeviceProperties(physical_device)
            api.vkDestroyDevice(
                api.vkCreateDevice(physical_device, {"pQueueCreateInfos": [{"pQueuePriorities": [1.0]}]})
            )
            yield {"device": f"{properties.deviceName}, Vulkan {_version(properties.apiVersion)}"}
        api.vkDestroyInstance(instance)
    except VulkanError as error:
        yield {"error": str(error)}


if __name__ == "__main__":
    with open(sys.argv[1], "w") as log:
        for report in _reports():
            print(json.dumps(report), file=log, flush=True)

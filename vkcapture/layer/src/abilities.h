// What the device can do, as the program is told: entries of the device's note. Under the lock.
#pragma once
#include "dispatch.h"

// `version` is the smaller of the instance's and the device's.
void put_properties(const Device *device, const VkDeviceCreateInfo *info, uint32_t version);
void put_queue_flags(const Device *device);
void put_format_features(const Device *device);

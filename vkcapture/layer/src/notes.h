// The notes that describe an instance and a device.
#pragma once
#include "dispatch.h"

void note_instance(uint64_t id, const VkInstanceCreateInfo *info);
void note_device(const Device *device, const VkDeviceCreateInfo *info);

// The notes that describe an instance and a device.
#pragma once
#include "dispatch.h"

void note_instance(uint64_t id, const VkInstanceCreateInfo *info);
void note_device(const Device *device, const VkDeviceCreateInfo *info);
// Notes, once, that a command has found the device lost. Takes the lock.
void note_device_lost(Device *device, unsigned command);

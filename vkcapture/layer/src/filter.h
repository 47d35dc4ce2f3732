// Hides from the program what replay cannot do, and what `--hide` names.
#pragma once
#include "dispatch.h"
#include "tables.h"

// Where a feature's value is: in `core` (which may be null) or in the chain. Null if it is in neither.
VkBool32 *find_feature(const FeatureRow *row, const VkPhysicalDeviceFeatures *core, const void *chain);

void filter_properties(VkPhysicalDeviceProperties *properties);  // Under the lock.

bool is_hidden_format(VkFormat format);

// Under the lock. Returns `info`, or `copy` if that had to differ.
const VkSamplerCreateInfo *filter_sampler(const VkSamplerCreateInfo *info, VkSamplerCreateInfo *copy);

// Whether the driver, or a layer that the program enabled, has a device extension.
bool driver_lists(const Instance *instance, VkPhysicalDevice physical, const char *name);

// The loader cannot tell: the layer's manifest vouches for hidden extensions, so that a program may enable them.
bool driver_has_extensions(const Instance *instance, VkPhysicalDevice physical, const VkDeviceCreateInfo *info);

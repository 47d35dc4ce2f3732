// The loader's interface to layers, version 2.
#pragma once
#include "base.h"

enum { LAYER_LINK_INFO = 0, LOADER_DATA_CALLBACK = 1 };

typedef struct InstanceLink {
    struct InstanceLink *next;
    PFN_vkGetInstanceProcAddr instance_address, physical_address;
} InstanceLink;

typedef struct DeviceLink {
    struct DeviceLink *next;
    PFN_vkGetInstanceProcAddr instance_address;
    PFN_vkGetDeviceProcAddr device_address;
} DeviceLink;

// In the pNext chain of vkCreateInstance and vkCreateDevice.
typedef struct {
    VkStructureType sType;
    const void *pNext;
    int function;
    union {
        InstanceLink *instance_link;
        DeviceLink *device_link;
        VkResult (*set_loader_data)(VkDevice device, void *object);
    };
} LoaderInfo;

typedef struct {
    int sType;
    void *pNext;
    uint32_t version;
    PFN_vkGetInstanceProcAddr instance_address;
    PFN_vkGetDeviceProcAddr device_address;
    PFN_vkGetInstanceProcAddr physical_address;
} Negotiation;

// Passed first to the functions that run before there is an instance.
typedef struct ExtensionsChain {
    uint32_t type, version, size;
    VkResult (*call)(const struct ExtensionsChain *, const char *layer, uint32_t *count, VkExtensionProperties *);
    const struct ExtensionsChain *next;
} ExtensionsChain;

typedef struct VersionChain {
    uint32_t type, version, size;
    VkResult (*call)(const struct VersionChain *, uint32_t *version);
    const struct VersionChain *next;
} VersionChain;

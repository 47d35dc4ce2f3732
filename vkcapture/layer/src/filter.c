#include "filter.h"

#include <stdio.h>

#include "formats.h"
#include "hooks.h"
#include "loader.h"
#include "settings.h"
#include "writer.h"

typedef VECTOR(VkExtensionProperties) Extensions;

static bool is_hidden(const char *name, bool supported) {
    char listed[VK_MAX_EXTENSION_NAME_SIZE + 3];
    snprintf(listed, sizeof listed, ",%s,", name);
    return (settings.filter && !supported) || strstr(settings.hidden, listed);
}

static void add_name(Bytes *names, const char *name) {
    bytes_append(names, " ", 1);
    bytes_append(names, name, strlen(name));
}

// Frees `names`.
static void note_hidden(const char *kind, Bytes *names) {
    enter(NULL);
    if (names->count) note_change("hid %s:%.*s", kind, (int)names->count, (const char *)names->items);
    leave();
    free(names->items);
}

// Extensions

static bool is_supported_extension(const char *name) {
    for (size_t i = 0; i < supported_extensions_count; i++) {
        if (!strcmp(name, supported_extensions[i])) return true;
    }
    return false;
}

// Answers an enumeration with what is not hidden. Frees `all`.
static VkResult list_visible(const char *kind, Extensions all, uint32_t *count, VkExtensionProperties *out) {
    Bytes hidden = {0};
    uint32_t visible = 0, room = out ? *count : UINT32_MAX;
    EACH(extension, all) {
        const char *name = extension->extensionName;
        if (is_hidden(name, is_supported_extension(name))) add_name(&hidden, name);
        else if (visible++ < room && out) out[visible - 1] = *extension;
    }
    free(all.items);
    note_hidden(kind, &hidden);
    *count = smaller(visible, room);
    return visible > room ? VK_INCOMPLETE : VK_SUCCESS;
}

EXPORT VkResult vkcapture_instance_extensions(const ExtensionsChain *chain, const char *layer, uint32_t *count,
                                              VkExtensionProperties *out) {
    // Another layer's extensions are that layer's business.
    if (layer && *layer) return chain->call(chain->next, layer, count, out);
    uint32_t total = 0;
    Extensions all = {0};
    VkResult result = chain->call(chain->next, NULL, &total, NULL);
    if (result < 0) return result;
    RESERVE(all, total + 1);
    all.count = chain->call(chain->next, NULL, &total, all.items) < 0 ? 0 : total;
    return list_visible("instance extensions", all, count, out);
}

// Adds the driver's, or one layer's. Leaves out those that only this layer's manifest lists, which have version 0.
static void add_device_extensions(Extensions *all, const Instance *instance, VkPhysicalDevice physical,
                                  const char *layer) {
    PFN_vkEnumerateDeviceExtensionProperties enumerate = NEXT(instance, vkEnumerateDeviceExtensionProperties);
    uint32_t total = 0;
    if (enumerate(physical, layer, &total, NULL) < 0) return;
    RESERVE(*all, total + 1);
    VkExtensionProperties *found = all->items + all->count;
    if (enumerate(physical, layer, &total, found) < 0) return;
    for (uint32_t i = 0; i < total; i++) {
        if (found[i].specVersion) all->items[all->count++] = found[i];
    }
}

VkResult around_vkEnumerateDeviceExtensionProperties(Instance *instance, PFN_vkEnumerateDeviceExtensionProperties next,
                                                     VkPhysicalDevice physical, const char *layer, uint32_t *count,
                                                     VkExtensionProperties *out) {
    if (layer && *layer && strcmp(layer, LAYER_NAME)) return next(physical, layer, count, out);
    Extensions all = {0};
    if (!layer || !*layer) add_device_extensions(&all, instance, physical, NULL);
    return list_visible("device extensions", all, count, out);
}

bool driver_lists(const Instance *instance, VkPhysicalDevice physical, const char *name) {
    Extensions all = {0};
    add_device_extensions(&all, instance, physical, NULL);
    EACH(layer, instance->layers) add_device_extensions(&all, instance, physical, *layer);
    bool listed = false;
    EACH(extension, all) listed |= !strcmp(name, extension->extensionName);
    free(all.items);
    return listed;
}

bool driver_has_extensions(const Instance *instance, VkPhysicalDevice physical, const VkDeviceCreateInfo *info) {
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
        const char *name = info->ppEnabledExtensionNames[i];
        if (is_hidden(name, is_supported_extension(name)) && !driver_lists(instance, physical, name)) return false;
    }
    return true;
}

// Features

VkBool32 *find_feature(const FeatureRow *row, const VkPhysicalDeviceFeatures *core, const void *chain) {
    const void *holder = find_link(chain, row->type);
    if (row->type == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2) {
        holder = holder ? &((const VkPhysicalDeviceFeatures2 *)holder)->features : core;
    }
    return holder ? (VkBool32 *)((char *)holder + row->offset) : NULL;
}

static void filter_features(VkPhysicalDeviceFeatures *core, void *chain) {
    Bytes hidden = {0};
    for (const FeatureRow *row = feature_rows; row < feature_rows + feature_rows_count; row++) {
        VkBool32 *value = find_feature(row, core, chain);
        if (!value || !*value || !is_hidden(row->name, row->supported)) continue;
        *value = VK_FALSE;
        add_name(&hidden, row->name);
    }
    note_hidden("features", &hidden);
}

void around_vkGetPhysicalDeviceFeatures(Instance *instance, PFN_vkGetPhysicalDeviceFeatures next,
                                        VkPhysicalDevice physical, VkPhysicalDeviceFeatures *features) {
    next(physical, features);
    filter_features(features, NULL);
}

void around_vkGetPhysicalDeviceFeatures2(Instance *instance, PFN_vkGetPhysicalDeviceFeatures2 next,
                                         VkPhysicalDevice physical, VkPhysicalDeviceFeatures2 *features) {
    next(physical, features);
    filter_features(&features->features, features->pNext);
}

// Some programs never ask for the feature. The file must say what the driver was given, so both get this copy.
const VkSamplerCreateInfo *filter_sampler(const VkSamplerCreateInfo *info, VkSamplerCreateInfo *copy) {
    if (!info->anisotropyEnable || !is_hidden("samplerAnisotropy", true)) return info;
    note_change("switched off anisotropic filtering in samplers");
    *copy = *info;
    copy->anisotropyEnable = VK_FALSE;
    return copy;
}

// Versions and limits

static void filter_version(uint32_t *version) {
    uint32_t patch = *version & 0xfff;
    if (!settings.filter || *version - patch <= supported_api_version) return;
    *version = supported_api_version | patch;
    note_change("lowered the API version to %u.%u", *version >> 22, *version >> 12 & 0x3ff);
}

EXPORT VkResult vkcapture_instance_version(const VersionChain *chain, uint32_t *version) {
    VkResult result = chain->call(chain->next, version);
    enter(NULL);
    if (result == VK_SUCCESS) filter_version(version);
    leave();
    return result;
}

void filter_properties(VkPhysicalDeviceProperties *properties) {
    if (!settings.filter) return;
    filter_version(&properties->apiVersion);
    VkPhysicalDeviceLimits before;
    memcpy(&before, &properties->limits, sizeof before);
    clamp_limits(&properties->limits);
    if (memcmp(&before, &properties->limits, sizeof before)) note_change("lowered limits or sample counts");
}

void around_vkGetPhysicalDeviceProperties(Instance *instance, PFN_vkGetPhysicalDeviceProperties next,
                                          VkPhysicalDevice physical, VkPhysicalDeviceProperties *properties) {
    next(physical, properties);
    enter(NULL);
    filter_properties(properties);
    leave();
}

void around_vkGetPhysicalDeviceProperties2(Instance *instance, PFN_vkGetPhysicalDeviceProperties2 next,
                                           VkPhysicalDevice physical, VkPhysicalDeviceProperties2 *properties) {
    next(physical, properties);
    enter(NULL);
    filter_properties(&properties->properties);
    leave();
    for (VkBaseOutStructure *link = properties->pNext; link && settings.filter; link = link->pNext) {
        clamp_properties(link);
    }
}

// Formats

bool is_hidden_format(VkFormat format) {
    if (!settings.filter || format == VK_FORMAT_UNDEFINED) return false;
    const FormatRow *row = find_format(format);
    return !row || !row->supported;
}

static void filter_format(VkFormat format, VkFormatProperties *properties, void *chain) {
    if (!is_hidden_format(format)) return;
    if (properties->linearTilingFeatures || properties->optimalTilingFeatures || properties->bufferFeatures) {
        enter(NULL);
        note_change("hid formats that replay lacks");
        leave();
    }
    *properties = (VkFormatProperties){0};
    VkFormatProperties3 *wide = (void *)find_link(chain, VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_3);
    if (wide) wide->linearTilingFeatures = wide->optimalTilingFeatures = wide->bufferFeatures = 0;
}

void around_vkGetPhysicalDeviceFormatProperties(Instance *instance, PFN_vkGetPhysicalDeviceFormatProperties next,
                                                VkPhysicalDevice physical, VkFormat format,
                                                VkFormatProperties *properties) {
    next(physical, format, properties);
    filter_format(format, properties, NULL);
}

void around_vkGetPhysicalDeviceFormatProperties2(Instance *instance, PFN_vkGetPhysicalDeviceFormatProperties2 next,
                                                 VkPhysicalDevice physical, VkFormat format,
                                                 VkFormatProperties2 *properties) {
    next(physical, format, properties);
    filter_format(format, &properties->formatProperties, properties->pNext);
}

static VkResult filter_image_format(VkResult result, VkFormat format, VkImageType type, VkImageFormatProperties *out) {
    if (result != VK_SUCCESS || !settings.filter) return result;
    if (is_hidden_format(format)) {
        *out = (VkImageFormatProperties){0};
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    }
    VkPhysicalDeviceLimits most = {.maxImageDimension1D = UINT32_MAX,
                                   .maxImageDimension2D = UINT32_MAX,
                                   .maxImageDimension3D = UINT32_MAX,
                                   .maxImageArrayLayers = out->maxArrayLayers};
    clamp_limits(&most);
    uint32_t side = type == VK_IMAGE_TYPE_1D   ? most.maxImageDimension1D
                    : type == VK_IMAGE_TYPE_2D ? most.maxImageDimension2D
                                               : most.maxImageDimension3D;
    VkExtent3D *extent = &out->maxExtent;
    *extent = (VkExtent3D){smaller(extent->width, side), smaller(extent->height, side), smaller(extent->depth, side)};
    out->maxMipLevels = smaller(out->maxMipLevels, 32 - __builtin_clz(side));
    out->maxArrayLayers = most.maxImageArrayLayers;
    out->sampleCounts &= supported_sample_counts;
    return result;
}

VkResult around_vkGetPhysicalDeviceImageFormatProperties(Instance *instance,
                                                         PFN_vkGetPhysicalDeviceImageFormatProperties next,
                                                         VkPhysicalDevice physical, VkFormat format, VkImageType type,
                                                         VkImageTiling tiling, VkImageUsageFlags usage,
                                                         VkImageCreateFlags flags, VkImageFormatProperties *out) {
    return filter_image_format(next(physical, format, type, tiling, usage, flags, out), format, type, out);
}

VkResult around_vkGetPhysicalDeviceImageFormatProperties2(Instance *instance,
                                                          PFN_vkGetPhysicalDeviceImageFormatProperties2 next,
                                                          VkPhysicalDevice physical,
                                                          const VkPhysicalDeviceImageFormatInfo2 *info,
                                                          VkImageFormatProperties2 *out) {
    return filter_image_format(next(physical, info, out), info->format, info->type, &out->imageFormatProperties);
}

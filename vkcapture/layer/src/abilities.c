#include "abilities.h"

#include "filter.h"
#include "pack.h"
#include "settings.h"
#include "tables.h"

typedef struct {
    const char *name;
    uint64_t value;
} Property;

// The layer may ask only what the program's own version and extensions allow.
static bool may_ask(const PropertiesRow *row, const VkDeviceCreateInfo *info, uint32_t version) {
    bool allowed = row->version && version >= row->version;
    for (const char *const *name = row->extensions; *name; name++) {
        for (uint32_t i = 0; i < info->enabledExtensionCount; i++)
            allowed |= !strcmp(*name, info->ppEnabledExtensionNames[i]);
    }
    return allowed;
}

// The caller frees the answer.
static void *ask(const Device *device, const PropertiesRow *row) {
    Bytes answer = {0};
    RESERVE(answer, row->size);
    VkBaseOutStructure *link = memset(answer.items, 0, row->size);
    link->sType = row->type;
    VkPhysicalDeviceProperties2 all = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, .pNext = link};
    device->instance->get_properties2(device->physical, &all);
    if (settings.filter) clamp_properties(link);
    return link;
}

void put_properties(const Device *device, const VkDeviceCreateInfo *info, uint32_t version) {
    VECTOR(Property) found = {0};
    for (const PropertiesRow *row = properties_rows; row < properties_rows + properties_rows_count; row++) {
        if (!device->instance->get_properties2 || !may_ask(row, info, version)) continue;
        char *answer = ask(device, row);
        for (const PropertyRow *member = row->members; member->name; member++) {
            bool known = false;
            EACH(property, found) known |= !strcmp(property->name, member->name);
            const void *value = answer + member->offset;
            Property property = {member->name, member->size == 8 ? *(const uint64_t *)value : *(const uint32_t *)value};
            if (!known) PUSH(found, property);
        }
        free(answer);
    }
    put_string("properties");
    put_map(found.count);
    EACH(property, found) put_named(property->name, property->value);
    free(found.items);
}

void put_queue_flags(const Device *device) {
    PFN_vkGetPhysicalDeviceQueueFamilyProperties list =
        NEXT(device->instance, vkGetPhysicalDeviceQueueFamilyProperties);
    VECTOR(VkQueueFamilyProperties) families = {0};
    uint32_t count = 0;
    list(device->physical, &count, NULL);
    RESERVE(families, count + 1);
    list(device->physical, &count, families.items);
    put_string("queue_flags");
    put_array(count);
    for (uint32_t i = 0; i < count; i++) put_uint(families.items[i].queueFlags);
    free(families.items);
}

// Those of Vulkan 1.0, which every program may ask about.
void put_format_features(const Device *device) {
    put_string("format_features");
    VkFormat count = put_array(VK_FORMAT_ASTC_12x12_SRGB_BLOCK + 1);
    for (VkFormat format = 0; format < count; format++) {
        VkFormatProperties features = {0};
        if (format && !is_hidden_format(format))
            NEXT(device->instance, vkGetPhysicalDeviceFormatProperties)(device->physical, format, &features);
        put_array(3);
        put_uint(features.linearTilingFeatures);
        put_uint(features.optimalTilingFeatures);
        put_uint(features.bufferFeatures);
    }
}

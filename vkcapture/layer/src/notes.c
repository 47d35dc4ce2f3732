#include "notes.h"

#include <stdio.h>

#include "abilities.h"
#include "capture.h"
#include "filter.h"
#include "objects.h"
#include "pack.h"
#include "settings.h"
#include "tables.h"
#include "writer.h"

static void put_names(const char *key, const char *const *names, size_t count) {
    put_string(key);
    put_array(count);
    for (size_t i = 0; i < count; i++) put_string(names[i]);
}

void note_instance(uint64_t id, const VkInstanceCreateInfo *info) {
    VkApplicationInfo application = info->pApplicationInfo ? *info->pApplicationInfo : (VkApplicationInfo){0};
    begin_keyed(TAG_NOTE, "instance", 5);
    put_named("instance", id);
    put_named_string("application", application.pApplicationName ? application.pApplicationName : "");
    put_named_string("engine", application.pEngineName ? application.pEngineName : "");
    put_named("api_version", application.apiVersion ? application.apiVersion : API_VERSION(1, 0));
    put_names("extensions", info->ppEnabledExtensionNames, info->enabledExtensionCount);
    end_note();
}

static void put_enabled_features(const VkDeviceCreateInfo *info) {
    VECTOR(const char *) names = {0};
    for (const FeatureRow *row = feature_rows; row < feature_rows + feature_rows_count; row++) {
        const VkBool32 *enabled = find_feature(row, info->pEnabledFeatures, info->pNext);
        if (!enabled || !*enabled) continue;
        REMOVE(names, row->name);
        PUSH(names, row->name);
    }
    put_names("features", names.items, names.count);
    free(names.items);
}

void note_device(const Device *device, const VkDeviceCreateInfo *info) {
    const Instance *instance = device->instance;
    VkPhysicalDeviceDriverProperties driver = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES};
    VkPhysicalDeviceSubgroupProperties subgroup = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SUBGROUP_PROPERTIES,
                                                   .subgroupSize = 1};
    VkPhysicalDeviceProperties2 all = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2};
    VkPhysicalDeviceProperties *properties = &all.properties;
    NEXT(instance, vkGetPhysicalDeviceProperties)(device->physical, properties);
    // The layer may ask only what the program's own version and extensions allow.
    uint32_t version = smaller(instance->api_version, properties->apiVersion);
    if (version >= API_VERSION(1, 2) || driver_lists(instance, device->physical, "VK_KHR_driver_properties"))
        all.pNext = &driver;
    if (version >= API_VERSION(1, 1)) {
        subgroup.pNext = all.pNext;
        all.pNext = &subgroup;
    }
    if (instance->get_properties2) instance->get_properties2(device->physical, &all);
    filter_properties(properties);

    char description[sizeof driver.driverName + sizeof driver.driverInfo + 2];
    snprintf(description, sizeof description, "%s%s%s", driver.driverName, *driver.driverInfo ? " " : "",
             driver.driverInfo);
    begin_keyed(TAG_NOTE, "device", 13);
    put_named("device", device->id);
    put_named("instance", id_of(VK_OBJECT_TYPE_INSTANCE, instance->handle));
    put_named_string("name", properties->deviceName);
    put_named_string("driver", description);
    put_named("api_version", properties->apiVersion);
    put_names("extensions", info->ppEnabledExtensionNames, info->enabledExtensionCount);
    put_enabled_features(info);
    put_string("limits");
    put_limits(&properties->limits);
    put_properties(device, info, version);
    put_queue_flags(device);
    put_format_features(device);
    put_named("subgroup_size", subgroup.subgroupSize);
    put_string("memory_types");
    put_array(device->memory_properties.memoryTypeCount);
    for (uint32_t i = 0; i < device->memory_properties.memoryTypeCount; i++) {
        put_uint(device->memory_properties.memoryTypes[i].propertyFlags);
    }
    end_note();
}

void note_device_lost(Device *device, unsigned command) {
    enter(&device->dispatch);
    if (!device->lost) {
        char text[256];
        unsigned long long frames = current_frame() - 1;
        snprintf(text, sizeof text, "the device was lost: %s said so, after %llu frame%s", command_rows[command].name,
                 frames, frames == 1 ? "" : "s");
        report("note", "%s", text);
        if (recording) {
            begin_keyed(TAG_NOTE, "lost", 2);
            put_named("device", device->id);
            put_named_string("text", text);
            end_note();
        }
    }
    device->lost = true;
    leave();
}

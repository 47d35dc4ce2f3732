// Joins the loader's call chains.
#include "loader.h"

#include "capture.h"
#include "filter.h"
#include "hooks.h"
#include "notes.h"
#include "objects.h"
#include "probes.h"
#include "settings.h"
#include "submissions.h"
#include "tables.h"

static int compare_command(const void *name, const void *row) { return strcmp(name, ((const CommandRow *)row)->name); }

static const CommandRow *find_command(const char *name) {
    return bsearch(name, command_rows, COMMAND_COUNT, sizeof *command_rows, compare_command);
}

// A command exists if the next layer has it.
static PFN_vkVoidFunction in_place_of(PFN_vkVoidFunction next, const char *name) {
    const CommandRow *row = find_command(name);
    return row && next ? row->entry_point : next;
}

static PFN_vkVoidFunction device_address(VkDevice handle, const char *name) {
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (PFN_vkVoidFunction)device_address;
    Device *device = enter_device(handle);
    leave();
    return in_place_of(device->next_address(handle, name), name);
}

static PFN_vkVoidFunction physical_address(VkInstance handle, const char *name) {
    Instance *instance = enter_instance(handle);
    leave();
    const CommandRow *row = find_command(name);
    if (row && instance->dispatch.next[row - command_rows]) return row->entry_point;
    return instance->next_physical_address ? instance->next_physical_address(handle, name) : NULL;
}

static PFN_vkVoidFunction instance_address(VkInstance handle, const char *name) {
    if (!strcmp(name, "vkGetInstanceProcAddr")) return (PFN_vkVoidFunction)instance_address;
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (PFN_vkVoidFunction)device_address;
    if (!strcmp(name, "vkCreateInstance") || !strcmp(name, "vkCreateDevice")) return find_command(name)->entry_point;
    if (!handle) return NULL;
    Instance *instance = enter_instance(handle);
    leave();
    return instance ? in_place_of(instance->next_address(handle, name), name) : NULL;
}

EXPORT VkResult vkNegotiateLoaderLayerInterfaceVersion(Negotiation *negotiation) {
    if (negotiation->version < 2) return VK_ERROR_INITIALIZATION_FAILED;
    negotiation->version = 2;
    negotiation->instance_address = instance_address;
    negotiation->device_address = device_address;
    negotiation->physical_address = physical_address;
    return VK_SUCCESS;
}

static LoaderInfo *loader_info(const void *chain, VkStructureType type, int function) {
    const LoaderInfo *info = find_link(chain, type);
    while (info && info->function != function) info = find_link(info->pNext, type);
    return (LoaderInfo *)info;
}

static bool is_listed(const char *name, const char *const *names, uint32_t count) {
    while (count--) {
        if (!strcmp(name, names[count])) return true;
    }
    return false;
}

VkResult around_vkCreateInstance(Instance *none, PFN_vkCreateInstance create, const VkInstanceCreateInfo *info,
                                 const VkAllocationCallbacks *allocator, VkInstance *handle) {
    report("instance", "%s", "");
    LoaderInfo *chain = loader_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, LAYER_LINK_INFO);
    InstanceLink link = *chain->instance_link;
    chain->instance_link = link.next;
    create = (PFN_vkCreateInstance)link.instance_address(0, "vkCreateInstance");
    VkResult result = create(info, allocator, handle);
    if (result != VK_SUCCESS) return result;

    Instance *instance = allocate(sizeof *instance);
    instance->handle = *handle;
    instance->next_address = link.instance_address;
    instance->next_physical_address = link.physical_address;
    for (unsigned id = 0; id < COMMAND_COUNT; id++) {
        if (!command_rows[id].on_device)
            instance->dispatch.next[id] = link.instance_address(*handle, command_rows[id].name);
    }
    instance->api_version = info->pApplicationInfo ? info->pApplicationInfo->apiVersion : 0;
    if (instance->api_version >= API_VERSION(1, 1)) {
        instance->get_properties2 = NEXT(instance, vkGetPhysicalDeviceProperties2);
    } else if (is_listed("VK_KHR_get_physical_device_properties2", info->ppEnabledExtensionNames,
                         info->enabledExtensionCount)) {
        instance->get_properties2 = NEXT(instance, vkGetPhysicalDeviceProperties2KHR);
    }
    for (uint32_t i = 0; i < info->enabledLayerCount; i++) PUSH(instance->layers, strdup(info->ppEnabledLayerNames[i]));
    enter(NULL);
    dispatch_add(&instance->dispatch, *handle);
    leave();
    return result;
}

void after_vkCreateInstance(Instance *none, const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                            VkInstance *handle) {
    note_instance(id_of(VK_OBJECT_TYPE_INSTANCE, *handle), info);
}

void around_vkDestroyInstance(Instance *instance, PFN_vkDestroyInstance next, VkInstance handle,
                              const VkAllocationCallbacks *allocator) {
    enter(&instance->dispatch);
    dispatch_remove(&instance->dispatch);
    leave();
    EACH(name, instance->layers) free(*name);
    free(instance->layers.items);
    free(instance);
    next(handle, allocator);
}

// Carries a new device from the hook that makes it to the one that runs once it has an id.
static _Thread_local Device *newest_device;

VkResult around_vkCreateDevice(Instance *instance, PFN_vkCreateDevice create, VkPhysicalDevice physical,
                               const VkDeviceCreateInfo *info, const VkAllocationCallbacks *allocator,
                               VkDevice *handle) {
    if (!driver_has_extensions(instance, physical, info)) return VK_ERROR_EXTENSION_NOT_PRESENT;
    LoaderInfo *chain = loader_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, LAYER_LINK_INFO);
    DeviceLink link = *chain->device_link;
    chain->device_link = link.next;
    create = (PFN_vkCreateDevice)link.instance_address(instance->handle, "vkCreateDevice");
    VkResult result = create(physical, info, allocator, handle);
    if (result != VK_SUCCESS) return result;

    Device *device = newest_device = allocate(sizeof *device);
    device->handle = *handle;
    device->physical = physical;
    device->instance = instance;
    device->next_address = link.device_address;
    device->set_loader_data =
        loader_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, LOADER_DATA_CALLBACK)->set_loader_data;
    device->marks_frames =
        is_listed("VK_EXT_frame_boundary", info->ppEnabledExtensionNames, info->enabledExtensionCount);
    for (unsigned id = 0; id < COMMAND_COUNT; id++) {
        const CommandRow *row = &command_rows[id];
        PFN_vkVoidFunction next = row->on_device ? link.device_address(*handle, row->name) : NULL;
        // The loader asks the instance for these, and so reaches us even if their extension is not enabled.
        if (!next && row->on_device && row->of_instance_extension)
            next = link.instance_address(instance->handle, row->name);
        device->dispatch.next[id] = next;
    }
    NEXT(instance, vkGetPhysicalDeviceMemoryProperties)(physical, &device->memory_properties);
    VkPhysicalDeviceProperties properties;
    NEXT(instance, vkGetPhysicalDeviceProperties)(physical, &properties);
    device->has_view_usage =
        smaller(instance->api_version, properties.apiVersion) >= API_VERSION(1, 1) ||
        is_listed("VK_KHR_maintenance2", info->ppEnabledExtensionNames, info->enabledExtensionCount);
    return result;
}

void after_vkCreateDevice(Instance *instance, VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                          const VkAllocationCallbacks *allocator, VkDevice *handle) {
    Device *device = newest_device;
    device->id = id_of(VK_OBJECT_TYPE_DEVICE, *handle);
    dispatch_add(&device->dispatch, *handle);
    note_device(device, info);
    capture_add_device(device);
}

void around_vkDestroyDevice(Device *device, PFN_vkDestroyDevice next, VkDevice handle,
                            const VkAllocationCallbacks *allocator) {
    enter(&device->dispatch);
    capture_remove_device(device);
    submissions_discard(device);
    dispatch_remove(&device->dispatch);
    leave();
    probes_destroy(device);
    free(device->memories.items);
    free(device->queues.items);
    free(device);
    next(handle, allocator);
}

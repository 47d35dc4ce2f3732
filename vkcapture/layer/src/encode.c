#include "encode.h"

#include "commands.h"
#include "history.h"
#include "pack.h"
#include "tables.h"

Context context;

// The link whose encoder is running. The file's chains are flat, so a link's own pNext is nil.
static const VkBaseInStructure *open_link;

void put_handle(VkObjectType type, uint64_t handle) {
    Object *object = object_find(type, handle);
    if (!object && handle && context.adopting) object = object_add(type, handle);
    if (object && object->state && context.user) commands_use(context.user, object);
    if (context.keeping) history_mention(object, open_link);
    put_uint(object ? object->id : 0);
}

void put_command_buffer(VkCommandBuffer handle) {
    const Object *object = command_buffer_of(handle);
    put_uint(object ? object->id : 0);
}

// The loader talks to layers through structures that the program never made.
static bool is_loaders(const VkBaseInStructure *link) {
    return link->sType == VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO ||
           link->sType == VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO;
}

void put_chain(const void *chain) {
    size_t count = 0;
    if (!open_link || chain != open_link->pNext) {
        for (const VkBaseInStructure *link = chain; link; link = link->pNext) count += !is_loaders(link);
    }
    if (!count) {
        put_nil();
        return;
    }
    put_array(count);
    const VkBaseInStructure *outer = open_link;
    for (const VkBaseInStructure *link = chain; link; link = link->pNext) {
        open_link = link;
        if (is_loaders(link) || put_link(link)) continue;
        put_array(1);
        put_int(link->sType);
    }
    open_link = outer;
}

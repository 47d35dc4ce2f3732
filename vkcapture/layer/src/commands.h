// What a command buffer can reach in memory that the host can map.
//
// A command with a hook here names its ranges. Of any other, every object among the arguments counts as used, whole.
#pragma once
#include "objects.h"
#include "resources.h"
#include "spirv.h"
#include "vertices.h"

typedef enum { READS, MAY_WRITE, OVERWRITES } Mode;

typedef struct {
    Span span;
    Mode mode;
} Use;

typedef VECTOR(Use) Uses;

// A set's contents count as they are at the submit, since they may be updated after it is bound.
typedef struct {
    uint64_t set;
    uint32_t slots;  // A bit for each set number that it was bound to.
    uint32_t lowest_offset, highest_offset;
    size_t earlier;  // A set that is bound with dynamic offsets far apart has an entry for each neighbourhood.
} BoundSet;

// A pushed storage descriptor, which is written only if a shader writes its binding.
typedef struct {
    Span span;
    uint32_t set, binding;
} Pushed;

typedef struct Commands {
    bool secondary;
    bool sets_events;
    uint64_t recording;  // Differs each time that any command buffer is begun.
    Access access;       // Of all the shaders that it binds.
    Uses uses;
    VECTOR(BoundSet) sets;
    VECTOR(Pushed) pushed;
    VertexState vertex;
    Lookups lookups;
    Ids host_events;  // Those that it waits for the host to set.
} Commands;

Object *command_buffer_of(VkCommandBuffer handle);
Commands *commands_of(VkCommandBuffer handle);
void commands_use(Commands *commands, Object *object);
void commands_read(Commands *commands, Span span);

// Adds what the command buffer would use if it were submitted now.
void commands_resolve(const Commands *commands, const Device *device, Uses *uses);

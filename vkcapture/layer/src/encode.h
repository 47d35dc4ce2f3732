// The hand-written part of encoding arguments.
#pragma once
#include "base.h"

// What one part of a call's arguments decides about another. It is cleared whenever the lock is taken.
typedef struct {
    uint32_t ignored;  // Of `PipelinePart`.
    VkDescriptorType descriptor_type;
    const VkCopyMemoryToImageInfo *host_copy;
    struct Commands *user;  // The command buffer that uses each object that is named.
    bool adopting;          // Outputs are being written, so unknown handles are new objects.
    bool keeping;           // The record is for the history, not for the file.
    struct Origin *origin;  // What the history has kept of the call, if it made objects.
    bool secondary, continues_pass, pushing;
} Context;

extern Context context;

void put_handle(VkObjectType type, uint64_t handle);
void put_command_buffer(VkCommandBuffer handle);  // The one that takes the command, which does not use itself.
void put_chain(const void *chain);

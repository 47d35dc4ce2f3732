// What commands do to the followed state. A command buffer lists its effects, which are applied when it is let run.
#pragma once
#include "followed.h"
#include "submissions.h"

typedef enum { TRANSITION, ATTACHMENT_USE, BUFFER_TRANSFER, EVENT_SET, EVENT_RESET, QUERY_RESET } EffectKind;

// What becomes of an image's contents. Renewed ones are discarded, or may be overwritten.
typedef enum { KEPT, LOADED, RENEWED } Fate;

typedef struct {
    EffectKind kind;
    Fate fate;
    uint64_t object;
    VkImageSubresourceRange range;  // Queries count as layers.
    VkImageLayout layout;
    uint32_t receiver;  // The queue family that ownership goes to, or NO_OWNER.
} Effect;

void effects_add(VkCommandBuffer handle, Effect effect);

// Nothing holds the submission any more, so it runs after all that was applied before.
void effects_apply(const Submission *submission);

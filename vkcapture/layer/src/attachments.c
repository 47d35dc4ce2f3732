// The effects of render passes on their attachments.
#include "effects.h"
#include "hooks.h"

typedef struct {
    uint64_t image;
    uint32_t level, first_layer, layers;
} View;

typedef struct {
    uint32_t layers, count;  // No count if it is imageless.
    View views[];
} Framebuffer;

typedef struct {
    VkImageLayout layout, stencil_layout;  // The final ones.
    Fate fate;
} Ending;

typedef struct {
    uint32_t view_mask, count;
    Ending endings[];
} RenderPass;

void follow_vkCreateImageView(Device *device, VkDevice handle, const VkImageViewCreateInfo *info,
                              const VkAllocationCallbacks *allocator, VkImageView *made) {
    const VkImageSubresourceRange *range = &info->subresourceRange;
    View *view = follow(object_find(VK_OBJECT_TYPE_IMAGE_VIEW, *made), sizeof *view);
    *view =
        (View){id_of(VK_OBJECT_TYPE_IMAGE, info->image), range->baseMipLevel, range->baseArrayLayer, range->layerCount};
}

static View view_of(VkImageView handle) {
    const View *view = followed_of(VK_OBJECT_TYPE_IMAGE_VIEW, handle);
    return view ? *view : (View){0};
}

void follow_vkCreateFramebuffer(Device *device, VkDevice handle, const VkFramebufferCreateInfo *info,
                                const VkAllocationCallbacks *allocator, VkFramebuffer *made) {
    uint32_t count = info->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT ? 0 : info->attachmentCount;
    Framebuffer *framebuffer =
        follow(object_find(VK_OBJECT_TYPE_FRAMEBUFFER, *made), sizeof *framebuffer + count * sizeof(View));
    *framebuffer = (Framebuffer){info->layers, count};
    while (count--) framebuffer->views[count] = view_of(info->pAttachments[count]);
}

static RenderPass *add_pass(VkRenderPass handle, uint32_t count) {
    RenderPass *pass = follow(object_find(VK_OBJECT_TYPE_RENDER_PASS, handle), sizeof *pass + count * sizeof(Ending));
    pass->count = count;
    return pass;
}

static Fate fate_of(VkFormat format, VkImageLayout initial, VkAttachmentLoadOp load, VkAttachmentLoadOp stencil_load) {
    const FormatRow *row = find_format(format);
    VkImageAspectFlags aspects = row ? aspects_of(row) : VK_IMAGE_ASPECT_COLOR_BIT;
    bool loads = (aspects & ~VK_IMAGE_ASPECT_STENCIL_BIT && load == VK_ATTACHMENT_LOAD_OP_LOAD) ||
                 (aspects & VK_IMAGE_ASPECT_STENCIL_BIT && stencil_load == VK_ATTACHMENT_LOAD_OP_LOAD);
    return loads && initial != VK_IMAGE_LAYOUT_UNDEFINED ? LOADED : RENEWED;
}

#define ENDING_OF(attachment)                               \
    ((Ending){                                              \
        (attachment).finalLayout, (attachment).finalLayout, \
        fate_of((attachment).format, (attachment).initialLayout, (attachment).loadOp, (attachment).stencilLoadOp)})

void follow_vkCreateRenderPass(Device *device, VkDevice handle, const VkRenderPassCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkRenderPass *made) {
    const VkRenderPassMultiviewCreateInfo *multiview =
        find_link(info->pNext, VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO);
    RenderPass *pass = add_pass(*made, info->attachmentCount);
    for (uint32_t i = 0; multiview && i < multiview->subpassCount; i++) pass->view_mask |= multiview->pViewMasks[i];
    for (uint32_t i = 0; i < pass->count; i++) pass->endings[i] = ENDING_OF(info->pAttachments[i]);
}

void follow_vkCreateRenderPass2(Device *device, VkDevice handle, const VkRenderPassCreateInfo2 *info,
                                const VkAllocationCallbacks *allocator, VkRenderPass *made) {
    RenderPass *pass = add_pass(*made, info->attachmentCount);
    for (uint32_t i = 0; i < info->subpassCount; i++) pass->view_mask |= info->pSubpasses[i].viewMask;
    for (uint32_t i = 0; i < pass->count; i++) {
        const VkAttachmentDescriptionStencilLayout *stencil =
            find_link(info->pAttachments[i].pNext, VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT);
        pass->endings[i] = ENDING_OF(info->pAttachments[i]);
        if (stencil) pass->endings[i].stencil_layout = stencil->stencilFinalLayout;
    }
}

// The view's aspects do not count: a pass takes both depth and stencil.
static void end_layers(VkCommandBuffer handle, View view, Ending ending, uint32_t first, uint32_t count) {
    if (first >= view.layers) return;
    VkImageSubresourceRange range = {~0u, view.level, 1, view.first_layer + first, smaller(count, view.layers - first)};
    effects_add(handle, (Effect){TRANSITION, ending.fate, view.image, range, ending.layout, NO_OWNER});
    range.aspectMask = VK_IMAGE_ASPECT_STENCIL_BIT;
    if (ending.stencil_layout != ending.layout)
        effects_add(handle, (Effect){TRANSITION, KEPT, view.image, range, ending.stencil_layout, NO_OWNER});
}

// No barrier inside a pass changes a layout, so the final ones can be listed at once.
void follow_vkCmdBeginRenderPass(Device *device, VkCommandBuffer handle, const VkRenderPassBeginInfo *info,
                                 VkSubpassContents contents) {
    const RenderPass *pass = followed_of(VK_OBJECT_TYPE_RENDER_PASS, info->renderPass);
    const Framebuffer *framebuffer = followed_of(VK_OBJECT_TYPE_FRAMEBUFFER, info->framebuffer);
    const VkRenderPassAttachmentBeginInfo *given =
        find_link(info->pNext, VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO);
    for (uint32_t i = 0; pass && framebuffer && i < pass->count; i++) {
        View view = i < framebuffer->count                ? framebuffer->views[i]
                    : given && i < given->attachmentCount ? view_of(given->pAttachments[i])
                                                          : (View){0};
        if (!pass->view_mask) end_layers(handle, view, pass->endings[i], 0, framebuffer->layers);
        for (uint32_t views = pass->view_mask; views; views &= views - 1)
            end_layers(handle, view, pass->endings[i], __builtin_ctz(views), 1);
    }
}

void follow_vkCmdBeginRenderPass2(Device *device, VkCommandBuffer handle, const VkRenderPassBeginInfo *info,
                                  const VkSubpassBeginInfo *subpass) {
    follow_vkCmdBeginRenderPass(device, handle, info, subpass->contents);
}

static void use_attachment(VkCommandBuffer handle, const VkRenderingAttachmentInfo *attachment) {
    if (!attachment) return;
    Fate fate = attachment->loadOp == VK_ATTACHMENT_LOAD_OP_LOAD ? LOADED : RENEWED;
    effects_add(handle, (Effect){ATTACHMENT_USE, fate, .object = view_of(attachment->imageView).image});
    if (attachment->resolveMode)
        effects_add(handle, (Effect){ATTACHMENT_USE, RENEWED, .object = view_of(attachment->resolveImageView).image});
}

void follow_vkCmdBeginRendering(Device *device, VkCommandBuffer handle, const VkRenderingInfo *info) {
    for (uint32_t i = 0; i < info->colorAttachmentCount; i++) use_attachment(handle, &info->pColorAttachments[i]);
    use_attachment(handle, info->pDepthAttachment);
    use_attachment(handle, info->pStencilAttachment);
}

#include "pipelines.h"

#include "hooks.h"
#include "objects.h"
#include "writer.h"

enum {
    VERTEX_INPUT = VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT,
    PRE_RASTERIZATION = VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT,
    FRAGMENT_SHADER = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT,
    FRAGMENT_OUTPUT = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT,
};

// Render passes

// For each subpass, the parts that it has attachments for.
typedef struct {
    uint32_t count, parts[];
} Subpasses;

// The two versions of a render pass's description have members of the same names.
#define ADD_SUBPASSES(pass, info)                                                                                     \
    Subpasses *subpasses = attach_state(VK_OBJECT_TYPE_RENDER_PASS, pass,                                             \
                                        sizeof(Subpasses) + (info)->subpassCount * sizeof(uint32_t), NULL);           \
    for (; subpasses->count < (info)->subpassCount; subpasses->count++) {                                             \
        __typeof__((info)->pSubpasses) subpass = &(info)->pSubpasses[subpasses->count];                               \
        uint32_t *parts = &subpasses->parts[subpasses->count];                                                        \
        for (uint32_t i = 0; i < subpass->colorAttachmentCount; i++) {                                                \
            if (subpass->pColorAttachments[i].attachment != VK_ATTACHMENT_UNUSED) *parts |= PART_COLOR_BLEND;         \
        }                                                                                                             \
        if (subpass->pDepthStencilAttachment && subpass->pDepthStencilAttachment->attachment != VK_ATTACHMENT_UNUSED) \
            *parts |= PART_DEPTH_STENCIL;                                                                             \
    }

void after_vkCreateRenderPass(Device *device, VkDevice handle, const VkRenderPassCreateInfo *info,
                              const VkAllocationCallbacks *allocator, VkRenderPass *pass) {
    ADD_SUBPASSES(*pass, info)
}

void after_vkCreateRenderPass2(Device *device, VkDevice handle, const VkRenderPassCreateInfo2 *info,
                               const VkAllocationCallbacks *allocator, VkRenderPass *pass) {
    ADD_SUBPASSES(*pass, info)
}

// Ignored state: "Graphics Pipelines" in the specification's chapter on pipelines

static const struct {
    VkDynamicState state;
    PipelinePart part;
} dynamic_parts[] = {
    {VK_DYNAMIC_STATE_VIEWPORT, PART_VIEWPORTS},
    {VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT, PART_VIEWPORTS},
    {VK_DYNAMIC_STATE_SCISSOR, PART_SCISSORS},
    {VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT, PART_SCISSORS},
    {VK_DYNAMIC_STATE_VERTEX_INPUT_EXT, PART_VERTEX_INPUT},
    {VK_DYNAMIC_STATE_SAMPLE_MASK_EXT, PART_SAMPLE_MASK},
    {VK_DYNAMIC_STATE_DISCARD_RECTANGLE_EXT, PART_DISCARD_RECTANGLES},
    {VK_DYNAMIC_STATE_COLOR_WRITE_ENABLE_EXT, PART_COLOR_WRITES},
    {VK_DYNAMIC_STATE_SAMPLE_LOCATIONS_EXT, PART_SAMPLE_LOCATIONS},
};

static bool is_dynamic(const VkGraphicsPipelineCreateInfo *info, VkDynamicState state) {
    for (uint32_t i = 0; info->pDynamicState && i < info->pDynamicState->dynamicStateCount; i++) {
        if (info->pDynamicState->pDynamicStates[i] == state) return true;
    }
    return false;
}

static VkPipelineLibraryCreateInfoKHR libraries_of(const VkGraphicsPipelineCreateInfo *info) {
    const VkPipelineLibraryCreateInfoKHR *linked =
        find_link(info->pNext, VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR);
    return linked ? *linked : (VkPipelineLibraryCreateInfoKHR){0};
}

static uint64_t flags_of(const void *chain, VkPipelineCreateFlags flags) {
    const VkPipelineCreateFlags2CreateInfo *wide =
        find_link(chain, VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO);
    return wide ? wide->flags : flags;
}

static uint32_t subsets_of(const VkGraphicsPipelineCreateInfo *info) {
    const VkGraphicsPipelineLibraryCreateInfoEXT *library =
        find_link(info->pNext, VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT);
    if (library) return library->flags;
    if (flags_of(info->pNext, info->flags) & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR || libraries_of(info).libraryCount)
        return 0;
    return VERTEX_INPUT | PRE_RASTERIZATION | FRAGMENT_SHADER | FRAGMENT_OUTPUT;
}

static uint32_t stage_count(const VkGraphicsPipelineCreateInfo *info) {
    return subsets_of(info) & (PRE_RASTERIZATION | FRAGMENT_SHADER) && info->pStages ? info->stageCount : 0;
}

static bool discards(const VkGraphicsPipelineCreateInfo *info) {
    if (subsets_of(info) & PRE_RASTERIZATION) {
        return info->pRasterizationState && info->pRasterizationState->rasterizerDiscardEnable &&
               !is_dynamic(info, VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE);
    }
    VkPipelineLibraryCreateInfoKHR linked = libraries_of(info);
    for (uint32_t i = 0; i < linked.libraryCount; i++) {
        const Program *library = state_of(VK_OBJECT_TYPE_PIPELINE, linked.pLibraries[i]);
        if (library && library->discards) return true;
    }
    return false;
}

static uint32_t attachment_parts(const VkGraphicsPipelineCreateInfo *info, uint32_t subsets) {
    if (info->renderPass) {
        const Subpasses *subpasses = state_of(VK_OBJECT_TYPE_RENDER_PASS, info->renderPass);
        return subpasses && info->subpass < subpasses->count ? subpasses->parts[info->subpass] : 0;
    }
    // A library without the output interface cannot know the formats.
    if (!(subsets & FRAGMENT_OUTPUT)) return PART_DEPTH_STENCIL;
    const VkPipelineRenderingCreateInfo *rendering =
        find_link(info->pNext, VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO);
    if (!rendering) return 0;
    return PART_COLOR_FORMATS | (rendering->colorAttachmentCount ? PART_COLOR_BLEND : 0) |
           (rendering->depthAttachmentFormat || rendering->stencilAttachmentFormat ? PART_DEPTH_STENCIL : 0);
}

uint32_t pipeline_ignored_parts(const VkGraphicsPipelineCreateInfo *info) {
    uint32_t subsets = subsets_of(info), stages = 0, used = 0, dynamic = 0, dynamic_capable = 0;
    for (uint32_t i = 0, count = stage_count(info); i < count; i++) stages |= info->pStages[i].stage;
    if (stages) used |= PART_STAGES;
    if (subsets & VERTEX_INPUT && !(stages & VK_SHADER_STAGE_MESH_BIT_EXT))
        used |= PART_VERTEX_INPUT | PART_INPUT_ASSEMBLY;
    if (subsets & PRE_RASTERIZATION) used |= PART_RASTERIZATION;
    if (subsets & PRE_RASTERIZATION && stages & VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT) used |= PART_TESSELLATION;
    if (!discards(info)) {
        uint32_t attached = attachment_parts(info, subsets);
        if (subsets & PRE_RASTERIZATION) used |= PART_VIEWPORT_STATE;
        if (subsets & FRAGMENT_SHADER) used |= PART_MULTISAMPLE | (attached & PART_DEPTH_STENCIL);
        if (subsets & FRAGMENT_OUTPUT) used |= PART_MULTISAMPLE | (attached & ~PART_DEPTH_STENCIL);
    }
    for (size_t i = 0; i < COUNT_OF(dynamic_parts); i++) {
        dynamic_capable |= dynamic_parts[i].part;
        if (is_dynamic(info, dynamic_parts[i].state)) dynamic |= dynamic_parts[i].part;
    }
    used |= dynamic_capable & ~PART_VERTEX_INPUT;
    if (!is_dynamic(info, VK_DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT) ||
        !is_dynamic(info, VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT) ||
        !is_dynamic(info, VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT)) {
        used |= PART_BLEND_ATTACHMENTS;
    }
    return ~used | dynamic;
}

// What programs write

static Program *add_program(VkObjectType type, uint64_t handle) {
    return attach_state(type, handle, sizeof(Program), NULL);
}

static void add_part(Program *program, VkObjectType type, uint64_t handle) {
    const Program *part = state_of(type, handle);
    if (part) add_access(&program->access, &part->access);
    if (part && part->vertex_input.fixed) program->vertex_input = part->vertex_input;
}

static const VkShaderModuleCreateInfo *inline_module(const VkPipelineShaderStageCreateInfo *stage) {
    return find_link(stage->pNext, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO);
}

static void add_stage(Program *program, const VkPipelineShaderStageCreateInfo *stage) {
    const VkShaderModuleCreateInfo *module = inline_module(stage);
    if (module) add_spirv_access(&program->access, module->pCode, module->codeSize);
    add_part(program, VK_OBJECT_TYPE_SHADER_MODULE, stage->module);
}

void after_vkCreateShaderModule(Device *device, VkDevice handle, const VkShaderModuleCreateInfo *info,
                                const VkAllocationCallbacks *allocator, VkShaderModule *module) {
    add_spirv_access(&add_program(VK_OBJECT_TYPE_SHADER_MODULE, *module)->access, info->pCode, info->codeSize);
}

void after_vkCreateGraphicsPipelines(Device *device, VkDevice handle, VkPipelineCache cache, uint32_t count,
                                     const VkGraphicsPipelineCreateInfo *infos, const VkAllocationCallbacks *allocator,
                                     VkPipeline *pipelines) {
    for (uint32_t i = 0; i < count; i++) {
        if (!pipelines[i]) continue;
        Program *program = add_program(VK_OBJECT_TYPE_PIPELINE, pipelines[i]);
        program->discards = discards(&infos[i]);
        if (!(pipeline_ignored_parts(&infos[i]) & PART_VERTEX_INPUT) && infos[i].pVertexInputState) {
            bool fixed_strides = !is_dynamic(&infos[i], VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE);
            program->vertex_input = vertex_input_of(infos[i].pVertexInputState, fixed_strides);
        }
        for (uint32_t stage = 0; stage < stage_count(&infos[i]); stage++) add_stage(program, &infos[i].pStages[stage]);
        VkPipelineLibraryCreateInfoKHR linked = libraries_of(&infos[i]);
        for (uint32_t n = 0; n < linked.libraryCount; n++)
            add_part(program, VK_OBJECT_TYPE_PIPELINE, linked.pLibraries[n]);
    }
}

void after_vkCreateComputePipelines(Device *device, VkDevice handle, VkPipelineCache cache, uint32_t count,
                                    const VkComputePipelineCreateInfo *infos, const VkAllocationCallbacks *allocator,
                                    VkPipeline *pipelines) {
    for (uint32_t i = 0; i < count; i++) {
        if (pipelines[i]) add_stage(add_program(VK_OBJECT_TYPE_PIPELINE, pipelines[i]), &infos[i].stage);
    }
}

void after_vkCreateShadersEXT(Device *device, VkDevice handle, uint32_t count, const VkShaderCreateInfoEXT *infos,
                              const VkAllocationCallbacks *allocator, VkShaderEXT *shaders) {
    for (uint32_t i = 0; i < count; i++) {
        if (!shaders[i]) continue;
        add_spirv_access(&add_program(VK_OBJECT_TYPE_SHADER_EXT, shaders[i])->access, infos[i].pCode,
                         infos[i].codeSize);
    }
}

// Making the program supply SPIR-V

static bool lacks_spirv(const VkPipelineShaderStageCreateInfo *stage) {
    return !stage->module && !inline_module(stage) &&
           find_link(stage->pNext, VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_MODULE_IDENTIFIER_CREATE_INFO_EXT);
}

static bool has_stage_without_spirv(const VkGraphicsPipelineCreateInfo *info) {
    for (uint32_t i = 0; i < stage_count(info); i++) {
        if (lacks_spirv(&info->pStages[i])) return true;
    }
    return false;
}

static bool is_stage_without_spirv(const VkComputePipelineCreateInfo *info) { return lacks_spirv(&info->stage); }

static VkResult refuse(VkResult result, const char *what) {
    enter(NULL);
    note_change("refused %s, so that the program supplies SPIR-V", what);
    leave();
    return result;
}

// A batch with a pipeline that must be refused is created one by one. Both kinds have the members used here.
#define CREATE_PIPELINES(is_refused)                                                                       \
    bool any_refused = false;                                                                              \
    for (uint32_t i = 0; i < count; i++) any_refused |= is_refused(&infos[i]);                             \
    if (!any_refused) return next(handle, cache, count, infos, allocator, pipelines);                      \
    memset(pipelines, 0, count * sizeof *pipelines);                                                       \
    VkResult outcome = VK_SUCCESS;                                                                         \
    for (uint32_t i = 0; i < count; i++) {                                                                 \
        __typeof__(infos[i]) *given = &infos[i];                                                           \
        uint64_t flags = flags_of(given->pNext, given->flags);                                             \
        Info info = *given;                                                                                \
        bool has_base = flags & VK_PIPELINE_CREATE_DERIVATIVE_BIT && (uint32_t)info.basePipelineIndex < i; \
        if (has_base) info.basePipelineHandle = pipelines[info.basePipelineIndex];                         \
        info.basePipelineIndex = -1;                                                                       \
        VkResult result = is_refused(given) || (has_base && !info.basePipelineHandle)                      \
                              ? refuse(VK_PIPELINE_COMPILE_REQUIRED, "shader module identifiers")          \
                              : next(handle, cache, 1, &info, allocator, &pipelines[i]);                   \
        if (result != VK_SUCCESS && outcome >= 0) outcome = result;                                        \
        if (result != VK_SUCCESS && flags & VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT) break;         \
    }                                                                                                      \
    return outcome;

VkResult around_vkCreateGraphicsPipelines(Device *device, PFN_vkCreateGraphicsPipelines next, VkDevice handle,
                                          VkPipelineCache cache, uint32_t count,
                                          const VkGraphicsPipelineCreateInfo *infos,
                                          const VkAllocationCallbacks *allocator, VkPipeline *pipelines) {
    typedef VkGraphicsPipelineCreateInfo Info;
    CREATE_PIPELINES(has_stage_without_spirv)
}

VkResult around_vkCreateComputePipelines(Device *device, PFN_vkCreateComputePipelines next, VkDevice handle,
                                         VkPipelineCache cache, uint32_t count,
                                         const VkComputePipelineCreateInfo *infos,
                                         const VkAllocationCallbacks *allocator, VkPipeline *pipelines) {
    typedef VkComputePipelineCreateInfo Info;
    CREATE_PIPELINES(is_stage_without_spirv)
}

VkResult around_vkCreateShadersEXT(Device *device, PFN_vkCreateShadersEXT next, VkDevice handle, uint32_t count,
                                   const VkShaderCreateInfoEXT *infos, const VkAllocationCallbacks *allocator,
                                   VkShaderEXT *shaders) {
    uint32_t first = 0;
    while (first < count && infos[first].codeType != VK_SHADER_CODE_TYPE_BINARY_EXT) first++;
    if (first == count) return next(handle, count, infos, allocator, shaders);
    // Programs take the first null handle for the shader that failed. Linked shaders are all of one code type.
    memset(shaders, 0, count * sizeof *shaders);
    VkResult result = first ? next(handle, first, infos, allocator, shaders) : VK_SUCCESS;
    return result == VK_SUCCESS ? refuse(VK_INCOMPATIBLE_SHADER_BINARY_EXT, "binary shader objects") : result;
}

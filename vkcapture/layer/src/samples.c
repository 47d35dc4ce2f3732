#include "samples.h"

#include "formats.h"

typedef struct {
    int32_t last_column, first_row, sample;
} Request;

// Makes an object unless it is there. What a failed call leaves in its output is undefined.
#define MAKE(object, command, ...)                                                                        \
    ((object) || staging_check(staging, NEXT(device, command)(device->handle, __VA_ARGS__, &(object))) || \
     ((object) = 0))

VkFormat sample_format(VkFormat format, VkImageAspectFlags aspect) {
    if (aspect == VK_IMAGE_ASPECT_DEPTH_BIT) return VK_FORMAT_R32_SFLOAT;
    if (aspect == VK_IMAGE_ASPECT_STENCIL_BIT) return VK_FORMAT_R32_UINT;
    return find_format(format)->widest;
}

static bool make_set(Fetcher *fetcher, Staging *staging) {
    const Device *device = staging->device;
    const VkDescriptorSetLayoutBinding bindings[] = {
        {0, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1, VK_SHADER_STAGE_COMPUTE_BIT, NULL},
        {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT, NULL},
    };
    const VkDescriptorPoolSize sizes[] = {{bindings[0].descriptorType, 1}, {bindings[1].descriptorType, 1}};
    const VkPushConstantRange request = {VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(Request)};
    VkDescriptorSetLayoutCreateInfo set_layout = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL, 0,
                                                  COUNT_OF(bindings), bindings};
    VkPipelineLayoutCreateInfo layout = {
        VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, NULL, 0, 1, &fetcher->set_layout, 1, &request};
    VkDescriptorPoolCreateInfo pool = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL, 0, 1, COUNT_OF(sizes), sizes};
    if (!MAKE(fetcher->set_layout, vkCreateDescriptorSetLayout, &set_layout, NULL) ||
        !MAKE(fetcher->layout, vkCreatePipelineLayout, &layout, NULL) ||
        !MAKE(fetcher->pool, vkCreateDescriptorPool, &pool, NULL))
        return false;
    VkDescriptorSetAllocateInfo set = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, fetcher->pool, 1,
                                       &fetcher->set_layout};
    return MAKE(fetcher->set, vkAllocateDescriptorSets, &set);
}

static bool choose_pipeline(Fetcher *fetcher, Staging *staging, VkFormat texels) {
    const Device *device = staging->device;
    size_t n = 0;
    while (sample_shaders[n].format != texels) n++;
    if (!fetcher->pipelines[n]) {
        VkShaderModuleCreateInfo code = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, sample_shaders[n].size,
                                         sample_shaders[n].code};
        VkComputePipelineCreateInfo info = {
            .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
            .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                      .pName = "main"},
            .layout = fetcher->layout,
        };
        bool made = MAKE(info.stage.module, vkCreateShaderModule, &code, NULL) &&
                    MAKE(fetcher->pipelines[n], vkCreateComputePipelines, 0, 1, &info, NULL);
        NEXT(device, vkDestroyShaderModule)(device->handle, info.stage.module, NULL);
        if (!made) return false;
    }
    fetcher->pipeline = fetcher->pipelines[n];
    return true;
}

bool fetcher_aim(Fetcher *fetcher, Staging *staging, VkImage image, VkFormat format, VkImageSubresourceRange range) {
    const Device *device = staging->device;
    VkImageViewUsageCreateInfo usage = {VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, NULL,
                                        VK_IMAGE_USAGE_SAMPLED_BIT};
    VkImageViewCreateInfo view = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
        .pNext = device->has_view_usage ? &usage : NULL,
        .image = image,
        .viewType = VK_IMAGE_VIEW_TYPE_2D,
        .format = format,
        .subresourceRange = range,
    };
    NEXT(device, vkDestroyImageView)(device->handle, fetcher->view, NULL);
    fetcher->view = 0;
    if (!make_set(fetcher, staging) || !choose_pipeline(fetcher, staging, sample_format(format, range.aspectMask)) ||
        !MAKE(fetcher->view, vkCreateImageView, &view, NULL))
        return false;
    VkDescriptorImageInfo source = {0, fetcher->view, VK_IMAGE_LAYOUT_GENERAL};
    VkDescriptorBufferInfo target = {staging->buffer, 0, VK_WHOLE_SIZE};
    const VkStructureType type = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET;
    const VkWriteDescriptorSet writes[] = {
        {type, NULL, fetcher->set, 0, 0, 1, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, &source, NULL, NULL},
        {type, NULL, fetcher->set, 1, 0, 1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, NULL, &target, NULL},
    };
    NEXT(device, vkUpdateDescriptorSets)(device->handle, COUNT_OF(writes), writes, 0, NULL);
    return true;
}

void fetcher_record(const Fetcher *fetcher, const Staging *staging, uint32_t sample, uint32_t width, uint32_t first_row,
                    uint32_t rows) {
    const Device *device = staging->device;
    VkCommandBuffer commands = staging->commands;
    Request request = {width - 1, first_row, sample};
    NEXT(device, vkCmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, fetcher->pipeline);
    NEXT(device, vkCmdBindDescriptorSets)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, fetcher->layout, 0, 1,
                                          &fetcher->set, 0, NULL);
    NEXT(device, vkCmdPushConstants)(commands, fetcher->layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof request,
                                     &request);
    NEXT(device, vkCmdDispatch)(commands, (width + sample_group_width - 1) / sample_group_width, rows, 1);
}

void fetcher_destroy(Fetcher *fetcher, const Staging *staging) {
    const Device *device = staging->device;
    if (staging->stuck) return;
    for (size_t n = 0; n < COUNT_OF(fetcher->pipelines); n++)
        NEXT(device, vkDestroyPipeline)(device->handle, fetcher->pipelines[n], NULL);
    NEXT(device, vkDestroyImageView)(device->handle, fetcher->view, NULL);
    NEXT(device, vkDestroyDescriptorPool)(device->handle, fetcher->pool, NULL);
    NEXT(device, vkDestroyPipelineLayout)(device->handle, fetcher->layout, NULL);
    NEXT(device, vkDestroyDescriptorSetLayout)(device->handle, fetcher->set_layout, NULL);
}

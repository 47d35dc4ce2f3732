// Reads multisampled images, which cannot be copied to a buffer, with a compute shader.
#pragma once
#include "staging.h"

typedef struct {
    VkFormat format;  // Of the texels that it writes.
    size_t size;
    const uint32_t *code;
} SampleShader;

// Generated.
extern const SampleShader sample_shaders[5];
extern const uint32_t sample_group_width;

typedef struct {
    VkDescriptorSetLayout set_layout;
    VkPipelineLayout layout;
    VkDescriptorPool pool;
    VkDescriptorSet set;
    VkPipeline pipelines[COUNT_OF(sample_shaders)], pipeline;
    VkImageView view;
} Fetcher;

// The format in which the samples of an aspect are read.
VkFormat sample_format(VkFormat format, VkImageAspectFlags aspect);

// Turns to one aspect of one layer, which will be in the general layout.
bool fetcher_aim(Fetcher *fetcher, Staging *staging, VkImage image, VkFormat format, VkImageSubresourceRange range);
void fetcher_record(const Fetcher *fetcher, const Staging *staging, uint32_t sample, uint32_t width, uint32_t first_row,
                    uint32_t rows);
void fetcher_destroy(Fetcher *fetcher, const Staging *staging);

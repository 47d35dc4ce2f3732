#include "formats.h"

#include "objects.h"
#include "resources.h"

static int compare_format(const void *format, const void *row) {
    VkFormat wanted = *(const VkFormat *)format, found = ((const FormatRow *)row)->format;
    return (wanted > found) - (wanted < found);
}

const FormatRow *find_format(VkFormat format) {
    return bsearch(&format, format_rows, format_rows_count, sizeof *format_rows, compare_format);
}

VkImageAspectFlags aspects_of(const FormatRow *row) {
    VkImageAspectFlags aspects =
        (row->depth_bytes ? VK_IMAGE_ASPECT_DEPTH_BIT : 0) | (row->has_stencil ? VK_IMAGE_ASPECT_STENCIL_BIT : 0);
    return aspects || row->planar ? aspects : VK_IMAGE_ASPECT_COLOR_BIT;
}

static uint64_t blocks(uint64_t texels, uint64_t block) { return (texels + block - 1) / block; }

Footprint footprint_of(VkFormat format, VkImageAspectFlags aspect, uint32_t row_length, uint32_t image_height,
                       VkExtent3D extent, uint32_t layers) {
    const FormatRow *row = find_format(format);
    if (!row) return (Footprint){0};
    uint64_t bytes = aspect == VK_IMAGE_ASPECT_STENCIL_BIT ? 1
                     : aspect == VK_IMAGE_ASPECT_DEPTH_BIT ? row->depth_bytes
                                                           : row->block_bytes;
    uint64_t row_pitch = bytes * blocks(row_length ? row_length : extent.width, row->block_extent[0]);
    return (Footprint){
        .row_size = bytes * blocks(extent.width, row->block_extent[0]),
        .row_pitch = row_pitch,
        .rows = blocks(extent.height, row->block_extent[1]),
        .slice_pitch = row_pitch * blocks(image_height ? image_height : extent.height, row->block_extent[1]),
        .slices = blocks(extent.depth, row->block_extent[2]) * layers,
    };
}

uint64_t footprint_size(Footprint box) {
    if (!box.rows || !box.slices) return 0;
    return (box.slices - 1) * box.slice_pitch + (box.rows - 1) * box.row_pitch + box.row_size;
}

size_t host_copy_size(const VkCopyMemoryToImageInfo *info, const VkMemoryToImageCopy *region) {
    const Resource *image = state_of(VK_OBJECT_TYPE_IMAGE, info->dstImage);
    const FormatRow *row = image ? find_format(image->format) : NULL;
    if (!row || row->planar || info->flags & VK_HOST_IMAGE_COPY_MEMCPY_BIT) return 0;
    return footprint_size(image_footprint(image, &region->imageSubresource, region->memoryRowLength,
                                          region->memoryImageHeight, region->imageExtent));
}

// The sizes of texels in buffers and host memory.
#pragma once
#include "tables.h"

// A box of an image as it lies in a buffer, in bytes.
typedef struct {
    uint64_t row_size, row_pitch, rows, slice_pitch, slices;
} Footprint;

const FormatRow *find_format(VkFormat format);        // Null if it is unknown.
VkImageAspectFlags aspects_of(const FormatRow *row);  // None if it is multi-planar.

// Empty if the format is unknown. For a plane of a multi-planar format it is an upper bound.
Footprint footprint_of(VkFormat format, VkImageAspectFlags aspect, uint32_t row_length, uint32_t image_height,
                       VkExtent3D extent, uint32_t layers);
uint64_t footprint_size(Footprint footprint);

// How many bytes a host image copy reads; 0 if they are in the driver's own layout.
size_t host_copy_size(const VkCopyMemoryToImageInfo *info, const VkMemoryToImageCopy *region);

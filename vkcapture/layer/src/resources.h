// Buffers and images: where each lies in memory that the host can map.
#pragma once
#include "formats.h"
#include "ranges.h"
#include "usage.h"

typedef struct Resource {
    uint64_t id, size;
    struct Memory *memory;  // Null unless it is bound to memory that the host can map.
    Range range;            // In that memory.
    size_t position;        // In that memory's list.
    bool is_image;
    bool opaque;       // An image in the driver's own layout, which the host never writes or reads.
    bool writable;     // Its usage lets the device write it.
    bool addressable;  // Shaders may reach it through a device address.
    bool is_target;    // Submitted work overwrites some of it.
    VkFormat format;
    uint32_t layers;
    Meant meant;
    Ranges unread;  // What the device wrote, in `unread_frame`, that is not yet stored as a reference.
    uint64_t unread_frame;
} Resource;

// A part of a buffer, or a whole image. Views are spans.
typedef struct {
    uint64_t resource, offset, size;
} Span;

// These give a span with no resource if the host cannot write the bytes.
Span buffer_span(VkBuffer buffer, uint64_t offset, uint64_t size);
Span view_span(VkObjectType type, uint64_t view);

Footprint image_footprint(const Resource *image, const VkImageSubresourceLayers *subresource, uint32_t row_length,
                          uint32_t image_height, VkExtent3D extent);

// Saves the layouts and the texels of images. Each submit puts back the layouts that it changes.
#include "formats.h"
#include "pack.h"
#include "saving.h"
#include "writer.h"

static bool keeps_contents(VkImageLayout layout) {
    return layout != VK_IMAGE_LAYOUT_UNDEFINED && layout != VK_IMAGE_LAYOUT_PREINITIALIZED &&
           layout != VK_IMAGE_LAYOUT_ZERO_INITIALIZED_EXT;
}

bool has_contents(const Image *image) {
    for (size_t i = (size_t)__builtin_popcount(image->aspects) * image->levels * image->layers; i--;) {
        if (keeps_contents(image->subresources[i].layout)) return true;
    }
    return false;
}

// How many layers from `first` on are alike in every aspect.
static uint32_t run_length(Image *image, uint32_t level, uint32_t first) {
    for (uint32_t layer = first + 1; layer < image->layers; layer++) {
        EACH_ASPECT(aspect, image->aspects) {
            const Subresource *row = subresource_of(image, aspect, level, 0);
            if (row[layer].layout != row[first].layout || row[layer].owner != row[first].owner) return layer - first;
        }
    }
    return image->layers - first;
}

// The aspects that have the same layout as this one. They change together, as they must without separate layouts.
static VkImageAspectFlags alike_aspects(Image *image, VkImageAspectFlags one, uint32_t level, uint32_t layer) {
    VkImageAspectFlags alike = 0;
    EACH_ASPECT(aspect, image->aspects) {
        if (subresource_of(image, aspect, level, layer)->layout == subresource_of(image, one, level, layer)->layout)
            alike |= aspect;
    }
    return alike;
}

typedef struct {
    VkImageSubresourceRange range;  // One aspect of one level.
    Subresource state;
} Run;

typedef VECTOR(Run) Runs;

static Runs runs_of(Image *image) {
    Runs runs = {0};
    EACH_ASPECT(aspect, image->aspects) {
        for (uint32_t level = 0; level < image->levels; level++) {
            for (uint32_t layer = 0, count; layer < image->layers; layer += count) {
                count = run_length(image, level, layer);
                Subresource state = *subresource_of(image, aspect, level, layer);
                if (state.layout != VK_IMAGE_LAYOUT_UNDEFINED)
                    PUSH(runs, (Run){{aspect, level, 1, layer, count}, state});
            }
        }
    }
    return runs;
}

void save_layouts(const Object *object) {
    Runs runs = runs_of(object->followed);
    if (!runs.count) return;
    begin_keyed(TAG_SNAPSHOT, "layouts", 2);
    put_named("image", object->id);
    put_string("ranges");
    put_array(runs.count);
    EACH(run, runs) {
        VkImageSubresourceRange range = run->range;
        uint32_t values[] = {range.aspectMask,     range.baseMipLevel, range.levelCount,
                             range.baseArrayLayer, range.layerCount,   run->state.layout};
        put_array(COUNT_OF(values));
        for (size_t i = 0; i < COUNT_OF(values); i++) put_uint(values[i]);
    }
    end_snapshot(NULL, 0);
    free(runs.items);
}

// Texels

// The slices that are read next: layers, or depth slices.
typedef struct {
    Staging *staging;
    Fetcher *fetcher;
    const Object *object;
    Image *image;
    VkImageLayout layout;
    VkImageAspectFlags aspect;
    uint32_t level, first, count, sample;
    VkExtent3D extent;  // Of the level.
    VkFormat format;    // Of the texels as they are read.
    Footprint slice;
} Piece;

static VkImageSubresourceRange range_of(const Piece *piece) {
    bool is_3d = piece->image->is_3d;
    return (VkImageSubresourceRange){piece->aspect, piece->level, 1, is_3d ? 0 : piece->first,
                                     is_3d ? 1 : piece->count};
}

static void change_layout(const Piece *piece, VkImageLayout from, VkImageLayout to) {
    VkImageMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .oldLayout = from,
        .newLayout = to,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = piece->object->handle,
        .subresourceRange = range_of(piece),
    };
    VkImageSubresourceRange *range = &barrier.subresourceRange;
    range->aspectMask = alike_aspects(piece->image, piece->aspect, piece->level, range->baseArrayLayer);
    staging_barrier(piece->staging, from == to ? NULL : &barrier);
}

static void record_copy(const Piece *piece, VkImageLayout layout, uint32_t top, uint32_t height) {
    const Staging *staging = piece->staging;
    VkImageSubresourceRange range = range_of(piece);
    bool is_3d = piece->image->is_3d;
    VkBufferImageCopy region = {
        .imageSubresource = {piece->aspect, piece->level, range.baseArrayLayer, range.layerCount},
        .imageOffset = {0, top, is_3d ? piece->first : 0},
        .imageExtent = {piece->extent.width, height, is_3d ? piece->count : 1},
    };
    NEXT(staging->device, vkCmdCopyImageToBuffer)(staging->commands, piece->object->handle, layout, staging->buffer, 1,
                                                  &region);
}

// Rows are those of texel blocks.
static bool read_rows(const Piece *piece, uint32_t first_row, uint32_t rows) {
    uint32_t block_height = find_format(piece->format)->block_extent[1], top = first_row * block_height;
    bool multisampled = piece->image->samples > 1;
    VkImageLayout reading = multisampled || piece->layout == VK_IMAGE_LAYOUT_GENERAL
                                ? VK_IMAGE_LAYOUT_GENERAL
                                : VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
    if (!staging_begin(piece->staging)) return false;
    change_layout(piece, piece->layout, reading);
    if (multisampled) fetcher_record(piece->fetcher, piece->staging, piece->sample, piece->extent.width, top, rows);
    else record_copy(piece, reading, top, smaller(rows * block_height, piece->extent.height - top));
    change_layout(piece, reading, piece->layout);
    return staging_run(piece->staging);
}

// Replay keeps a linear image as the driver lays it out.
static void write_linear(const Piece *piece, const uint8_t *bytes) {
    const Device *device = piece->staging->device;
    const Storage *storage = &piece->image->storage;
    bool is_3d = piece->image->is_3d;
    for (uint32_t slice = piece->first; slice < piece->first + piece->count; slice++) {
        VkImageSubresource subresource = {piece->aspect, piece->level, is_3d ? 0 : slice};
        VkSubresourceLayout at;
        NEXT(device, vkGetImageSubresourceLayout)(device->handle, piece->object->handle, &subresource, &at);
        uint64_t start = storage->offset + at.offset + (is_3d ? slice * at.depthPitch : 0);
        for (uint64_t row = 0; row < piece->slice.rows; row++, bytes += piece->slice.row_size)
            save_bytes(storage->memory, start + row * at.rowPitch, bytes, piece->slice.row_size);
    }
}

static void write_texels(const Piece *piece, uint8_t *bytes) {
    size_t size = piece->count * piece->slice.slice_pitch;
    bool has_24_bits = piece->format == VK_FORMAT_D24_UNORM_S8_UINT || piece->format == VK_FORMAT_X8_D24_UNORM_PACK32;
    // A copy leaves their highest byte undefined.
    for (size_t i = 3; has_24_bits && piece->aspect == VK_IMAGE_ASPECT_DEPTH_BIT && i < size; i += 4) bytes[i] = 0;
    if (piece->image->linear) return write_linear(piece, bytes);
    if (is_zero(bytes, size)) return;
    bool converted = piece->image->samples > 1;
    begin_keyed(TAG_SNAPSHOT, "image", 5 + converted);
    put_named("image", piece->object->id);
    put_named("aspect", piece->aspect);
    put_named("level", piece->level);
    put_named("layer", piece->first);
    put_named("sample", piece->sample);
    if (converted) put_named("format", piece->format);
    end_snapshot(bytes, size);
}

// A record holds whole slices, so one that the staging buffer cannot hold is put together from bands.
static bool save_in_bands(const Piece *piece) {
    Staging *staging = piece->staging;
    Footprint slice = piece->slice;
    uint64_t fitting = staging->size / slice.row_size;
    uint8_t *bytes = fitting && slice.slice_pitch <= UINT32_MAX ? malloc(slice.slice_pitch) : NULL;
    if (!bytes) return staging_check(staging, VK_ERROR_OUT_OF_HOST_MEMORY);
    // A power of two suits any queue's granularity.
    uint64_t band = 1ull << (63 - __builtin_clzll(fitting)), row = 0;
    for (; row < slice.rows; row += band) {
        uint64_t rows = smaller(band, slice.rows - row);
        if (!read_rows(piece, row, rows)) break;
        memcpy(bytes + row * slice.row_size, staging->bytes, rows * slice.row_size);
    }
    if (row >= slice.rows) write_texels(piece, bytes);
    free(bytes);
    return row >= slice.rows;
}

static bool save_piece(Piece *piece) {
    const Image *image = piece->image;
    if (image->samples > 1 &&
        !fetcher_aim(piece->fetcher, piece->staging, piece->object->handle, image->format, range_of(piece)))
        return false;
    for (piece->sample = 0; piece->sample < image->samples; piece->sample++) {
        bool fits = piece->slice.slice_pitch <= piece->staging->size;
        if (!(fits ? read_rows(piece, 0, piece->slice.rows) : save_in_bands(piece))) return false;
        if (fits) write_texels(piece, piece->staging->bytes);
    }
    return true;
}

static bool save_run(Staging *staging, Fetcher *fetcher, const Object *object, const Run *run) {
    Image *image = object->followed;
    VkImageAspectFlags aspect = run->range.aspectMask;
    uint32_t level = run->range.baseMipLevel;
    bool multisampled = image->samples > 1;
    if (run->state.owner == BETWEEN_OWNERS) {
        staging->failure = "one queue family has released it, and none has acquired it";
        return false;
    }
    VkQueueFlags abilities = multisampled                          ? VK_QUEUE_COMPUTE_BIT
                             : aspect == VK_IMAGE_ASPECT_COLOR_BIT ? ANY_QUEUE
                                                                   : VK_QUEUE_GRAPHICS_BIT;
    if (!staging_prepare(staging, &image->storage, run->state.owner, abilities)) return false;
    Piece piece = {staging, fetcher, object, image, run->state.layout, aspect, .level = level};
    piece.extent = (VkExtent3D){larger(1, image->extent.width >> level), larger(1, image->extent.height >> level),
                                larger(1, image->extent.depth >> level)};
    piece.format = multisampled ? sample_format(image->format, aspect) : image->format;
    piece.slice = footprint_of(piece.format, multisampled ? VK_IMAGE_ASPECT_COLOR_BIT : aspect, 0, 0, piece.extent, 1);
    uint32_t most = multisampled ? 1 : larger(1, staging->size / piece.slice.slice_pitch);
    uint32_t end = image->is_3d ? piece.extent.depth : run->range.baseArrayLayer + run->range.layerCount;
    for (piece.first = run->range.baseArrayLayer; piece.first < end; piece.first += piece.count) {
        piece.count = smaller(most, end - piece.first);
        if (!save_piece(&piece)) return false;
    }
    return true;
}

bool save_image(Staging *staging, Fetcher *fetcher, const Object *object) {
    Runs runs = runs_of(object->followed);
    bool saved = true;
    EACH(run, runs) {
        if (keeps_contents(run->state.layout)) saved &= save_run(staging, fetcher, object, run);
    }
    free(runs.items);
    return saved;
}

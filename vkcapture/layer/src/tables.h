// What the generator derives from the schema and the table of supported features.
#pragma once
#include "base.h"

typedef struct {
    const char *name, *returns, *fields;
    PFN_vkVoidFunction entry_point;
    bool on_device;
    bool of_instance_extension;
} CommandRow;

typedef struct {
    const char *name;
    VkStructureType type;  // Negative if it has none.
    bool is_union;
    const char *fields;
} StructureRow;

// The rows of VkPhysicalDeviceFeatures have the type of VkPhysicalDeviceFeatures2, but their own offsets.
typedef struct {
    VkStructureType type;
    size_t offset;
    const char *name;
    bool supported;
} FeatureRow;

typedef struct {
    const char *name;
    size_t offset, size;
} PropertyRow;

// A structure that extends VkPhysicalDeviceProperties2. Its lists end with a null name.
typedef struct {
    VkStructureType type;
    size_t size;
    uint32_t version;  // 0 if only extensions have it.
    const char *const *extensions;
    const PropertyRow *members;
} PropertiesRow;

typedef struct {
    VkFormat format;
    uint8_t block_bytes, block_extent[3];
    uint8_t depth_bytes;  // In a buffer, where aspects are apart.
    bool has_stencil, planar, supported;
    VkFormat widest;  // Four components of 32 bits, of the kind that shaders read.
} FormatRow;

extern const CommandRow command_rows[COMMAND_COUNT];  // Sorted by name.
extern const StructureRow structure_rows[STRUCTURE_COUNT];
extern const FeatureRow feature_rows[];
extern const PropertiesRow properties_rows[];
extern const FormatRow format_rows[];  // Sorted by format.
extern const char *const supported_extensions[];
extern const size_t feature_rows_count, properties_rows_count, format_rows_count, supported_extensions_count;
extern const uint32_t supported_api_version;
extern const VkSampleCountFlags supported_sample_counts;

void clamp_limits(VkPhysicalDeviceLimits *limits);
void clamp_properties(VkBaseOutStructure *link);
void put_limits(const VkPhysicalDeviceLimits *limits);  // As a map.
bool put_link(const VkBaseInStructure *link);           // False if its type is unknown.

// Of a structure that extends the description of a buffer or an image; 0 if it is unknown.
size_t resource_link_size(VkStructureType type);

bool is_dispatchable(VkObjectType type);
bool is_process_wide(VkObjectType type);  // Otherwise two devices may give equal handles.
VkObjectType reported_object_type(VkDebugReportObjectTypeEXT type);

// Pipelines and shaders: what each can write, and which parts of a graphics pipeline's description count.
#pragma once
#include "spirv.h"
#include "vertices.h"

typedef enum {
    PART_STAGES = 1 << 0,
    PART_VERTEX_INPUT = 1 << 1,
    PART_INPUT_ASSEMBLY = 1 << 2,
    PART_TESSELLATION = 1 << 3,
    PART_VIEWPORT_STATE = 1 << 4,
    PART_RASTERIZATION = 1 << 5,
    PART_MULTISAMPLE = 1 << 6,
    PART_DEPTH_STENCIL = 1 << 7,
    PART_COLOR_BLEND = 1 << 8,
    PART_COLOR_FORMATS = 1 << 9,
    PART_VIEWPORTS = 1 << 10,
    PART_SCISSORS = 1 << 11,
    PART_SAMPLE_MASK = 1 << 12,
    PART_BLEND_ATTACHMENTS = 1 << 13,
    PART_DISCARD_RECTANGLES = 1 << 14,
    PART_COLOR_WRITES = 1 << 15,
    PART_SAMPLE_LOCATIONS = 1 << 16,
} PipelinePart;

// The state of a pipeline, a shader object or a shader module.
typedef struct {
    Access access;
    bool discards;  // Rasterizer discard is on, and not dynamic.
    VertexInput vertex_input;
} Program;

// The parts that the specification says are ignored, whose pointers may be garbage.
uint32_t pipeline_ignored_parts(const VkGraphicsPipelineCreateInfo *info);

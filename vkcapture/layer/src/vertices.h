// The parts of vertex and index buffers that draws read. A small buffer counts as read whole once it is bound.
#pragma once
#include "dispatch.h"
#include "resources.h"

enum { VERTEX_BINDINGS = 32 };

typedef struct {
    uint32_t stride;
    uint32_t reach;  // Of its attributes, from an element's start; 0 if it has none.
    bool per_instance;
} VertexBinding;

typedef struct {
    bool fixed, fixed_strides;  // What is not fixed is set in the command buffer.
    VertexBinding bindings[VERTEX_BINDINGS];
} VertexInput;

// What is in force in a command buffer.
typedef struct {
    uint64_t pipeline;
    uint32_t large;  // A bit for each binding whose span is in `buffers`.
    Span buffers[VERTEX_BINDINGS], indices;
    uint32_t index_size;
    VertexInput dynamic;
} VertexState;

// Vertices that are known only from the indices, as those are at the submit.
typedef struct {
    Span vertices, indices;
    VertexBinding binding;
    uint32_t index_size;
    int32_t vertex_offset;
} Lookup;

typedef VECTOR(Lookup) Lookups;

// Of a pipeline that has a vertex input state.
VertexInput vertex_input_of(const VkPipelineVertexInputStateCreateInfo *info, bool fixed_strides);

// For a draw that may read any vertex and any index.
void vertices_use_all(VkCommandBuffer handle);

// Names the vertices to `memory_want`. The host's writes to the indices must have been scanned for.
void vertices_want(const Lookups *lookups);

"""The state of each section of the specification's chapters on render passes and pipelines."""

_REPLAYED, _HIDDEN, _NO_EFFECT = "replayed", "hidden", "no effect"

CHAPTERS = {
    "Render Pass": [
        ("Dynamic rendering", _REPLAYED, "suspending and resuming, local reads, unused attachments, view masks"),
        ("Render Pass Objects", _REPLAYED, "subpasses run in order, so every dependency holds"),
        (
            "Render Pass Creation",
            _REPLAYED,
            "both versions; input, colour, resolve, depth/stencil, preserve and aliased attachments; separate depth "
            "and stencil layouts; multiview; self-dependencies, feedback loops and rasterization order; multisampled "
            "render to single sampled",
        ),
        ("Render Pass Creation: shading rate and density map attachments", _HIDDEN, "with their extensions"),
        (
            "Render Pass Compatibility",
            _REPLAYED,
            "a pipeline draws in whichever pass has begun, and [`check`](checks.md) reports a mismatch",
        ),
        ("Framebuffers", _REPLAYED, "layered, imageless, and without attachments"),
        (
            "Render Pass Load Operations",
            _REPLAYED,
            "for each aspect and view at its first use, inside the render area; `DONT_CARE` and `NONE` keep the "
            "contents",
        ),
        (
            "Render Pass Store Operations",
            _REPLAYED,
            "`DONT_CARE` and `NONE` keep what was drawn, as desktop drivers do",
        ),
        ("Render Pass Multisample Resolve Operations", _REPLAYED, "every mode, for colour, depth and stencil"),
        ("Render Pass Commands", _REPLAYED, "inline, and in secondary and nested command buffers"),
        ("Render Pass Commands: device groups and transforms", _HIDDEN, "with their extensions"),
        ("Render Pass Creation Feedback", _HIDDEN, "`VK_EXT_subpass_merge_feedback`"),
        (
            "Common Render Pass Data Races",
            _NO_EFFECT,
            "informative, as are its parts on read-only attachments, non-overlapping access, depth/stencil inputs and "
            "synchronization options. A race has one fixed outcome, and [`check`](hazards.md) reports it",
        ),
    ],
    "Pipelines": [
        ("Multiple Pipeline Creation", _REPLAYED, "the pipelines that a failed batch did make, with early return too"),
        (
            "Compute Pipelines",
            _REPLAYED,
            "shared memory, barriers, atomics, subgroups at the recorded or required size",
        ),
        (
            "Graphics Pipelines",
            _REPLAYED,
            "all fixed-function state, both kinds of flags, inline modules. The layer answers a module identifier with "
            "`VK_PIPELINE_COMPILE_REQUIRED`",
        ),
        (
            "Valid Combinations of Stages for Graphics Pipelines",
            _REPLAYED,
            "vertex, tessellation, geometry, task, mesh and fragment shaders",
        ),
        ("Graphics Pipeline Shader Groups", _HIDDEN, "`VK_NV_device_generated_commands`"),
        ("Ray Tracing Pipelines", _HIDDEN, "with their extensions"),
        ("Pipeline Destruction", _REPLAYED, "a pipeline outlives its modules, layout and render pass"),
        ("Pipeline Derivatives", _NO_EFFECT, "a derivative is replayed from its own create info"),
        ("Pipeline Cache", _NO_EFFECT, "the calls are recorded; replay never depends on a cache"),
        ("Pipeline Binaries", _HIDDEN, "even with `--no-filter`, so that the program supplies SPIR-V"),
        ("Specialization Constants", _REPLAYED, "of every type, in constant expressions and as the workgroup size"),
        ("Pipeline Libraries", _REPLAYED, "the four subsets of graphics state"),
        (
            "Pipeline Binding",
            _REPLAYED,
            "bind points are independent; shader objects and pipelines replace one another. The layer refuses binary "
            "shader objects",
        ),
        ("Dynamic State", _REPLAYED, "the core's, vertex input, and the extended states among the features below"),
        ("Pipeline Properties and Shader Information", _HIDDEN, "with their extensions"),
        ("Pipeline Compiler Control", _HIDDEN, "`VK_AMD_pipeline_compiler_control`"),
        ("Pipeline Creation Feedback", _NO_EFFECT, "the driver answers it while recording"),
    ],
}

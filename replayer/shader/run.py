"""Emits a whole shader into the kernel being written."""

from replayer.errors import InvalidError
from replayer.jit.function import current
from replayer.jit.values import Value, splat
from replayer.shader import flow, variables
from replayer.shader.binary import Instruction
from replayer.shader.lowering import Facts, Lowering
from replayer.shader.ops import atomic, emission, fragment, image, pointer, subgroup  # noqa: F401  # They fill `HANDLERS`.
from replayer.shader.program import Program
from replayer.shader.stage import Outputs, Stage
from replayer.shader.work import RUN_STEPS, Tally

# A pass learns about at least one more level of nested loops, and real shaders settle in a handful.
_MAX_PASSES = 100


def run_shader(program: Program, stage: Stage, mask: Value) -> Outputs:
    """Runs the lanes of the mask, of which there must be one. An output that was never written is 0."""
    facts, tally = Facts(), Tally.of(stage.resources.get("meter"), stage.abort)
    tally.check()
    for _ in range(_MAX_PASSES):
        with current().draft() as draft:
            lowering = Lowering(program, stage, facts, splat(mask), tally)
            for variable in program.variables:
                variables.declare(lowering, variable)
            tally.add(RUN_STEPS + lowering.shared_bytes // 64)
            start = lowering.path.fork()
            if flow.inline(lowering, Instruction("OpFunctionCall", 0, program.entry, (program.entry,))) is None:
                lowering.path = start
            outputs = variables.read_outputs(lowering)
            variables.trace_outputs(lowering)
            if lowering.witness:
                lowering.witness.end()
            if lowering.marker:
                lowering.marker.end(stage.abort)
            draft.keep = not lowering.learned
        if draft.keep:
            return outputs
    raise InvalidError("a shader's loops are too tangled to analyse")

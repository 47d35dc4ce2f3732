"""Whether a shader writes an output on some paths and not on others."""

from collections.abc import Callable

from replayer.shader.module import Block
from replayer.shader.program import Program

_DISCARDS = {"OpKill", "OpTerminateInvocation", "OpDemoteToHelperInvocation", "OpDemoteToHelperInvocationEXT"}


def writes_on_some_paths(program: Program, variable: int) -> bool:
    """Only where that is plain. Several writes may cover each other's gaps, and a loop may always run."""
    module = program.module
    users = [
        block
        for function in module.functions.values()
        for block in function.blocks.values()
        if any(variable in each.uses and (each.op != "OpLoad" and each.op != "OpVariable") for each in block.body)
    ]
    if len(users) != 1 or len(module.declarations[variable].args) > 1:
        return False
    stops = _DISCARDS | ({"OpFunctionCall"} if _DISCARDS & program.ops else set())

    def is_passed(block: Block) -> bool:
        is_loop = block.merge is not None and block.merge.op == "OpLoopMerge"
        return block is not users[0] and not is_loop and not any(each.op in stops for each in block.body)

    writes = any(block is users[0] for block in _reached(program, lambda _: True))
    return writes and any(block.body[-1].op == "OpReturn" for block in _reached(program, is_passed))


def _reached(program: Program, is_passed: Callable[[Block], bool]) -> list[Block]:
    blocks = program.module.functions[program.entry].blocks
    pending, reached = [next(iter(blocks))], {}
    while pending:
        if (label := pending.pop()) not in reached and is_passed(blocks[label]):
            reached[label] = blocks[label]
            pending += _successors(program, blocks[label])
    return list(reached.values())


def _successors(program: Program, block: Block) -> list[int]:
    """A branch on a constant, specialized or not, has one."""
    last = block.body[-1]
    if last.op not in ("OpBranchConditional", "OpSwitch") or last.args[0] not in program.module.declarations:
        return block.successors
    value = program.scope.number(last.args[0])
    if last.op == "OpSwitch":
        return [dict(last.args[2:]).get(value, last.args[1])]
    return [last.args[1 if value else 2]]

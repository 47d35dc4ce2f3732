"""Structured control flow. Functions are inlined; a branch on which the lanes agree is a real branch."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from replayer.errors import InvalidError, UnsupportedError
from replayer.jit.control import Loop, when
from replayer.jit.lanes import any_lane
from replayer.jit.maths import canonical
from replayer.jit.memory import Variable
from replayer.jit.values import FALSE, Value, either
from replayer.shader import tracing, variables
from replayer.shader.abi import Status
from replayer.shader.binary import Instruction
from replayer.shader.joins import Join, Name, Path, same
from replayer.shader.lowering import HANDLERS, Frame, Lowering
from replayer.shader.module import Block
from replayer.shader.records import Entry
from replayer.shader.types import PHYSICAL, Leaves
from replayer.shader.work import steps_of
from vkcapture.format.limits import FIXED

_RETURN = 0
"""Stands for the label at which a function ends, and for the id of its result."""
_MAX_CALL_DEPTH = 64


def inline(lowering: Lowering, call: Instruction) -> tuple[Leaves, Value] | None:
    """Emits a call. Gives its result and whether any lane returns; None if none can."""
    caller, (callee, *arguments) = lowering.frame, call.args
    if len(caller.sites) > _MAX_CALL_DEPTH:
        raise InvalidError(f"a shader calls itself, or nests calls more than {_MAX_CALL_DEPTH} deep; {FIXED}")
    frame = Frame((*caller.sites, call.id), lowering.module.functions[callee])
    for parameter, argument in zip(frame.function.parameters, arguments, strict=True):
        frame.locals[parameter.id] = lowering.value(argument)
        if lowering.type(parameter.type).category == "Pointer":
            frame.places[parameter.id] = variables.place_of(lowering, argument)
    lowering.frame = frame
    for parameter in frame.function.parameters:
        tracing.received(lowering, parameter)
    tracing.flush(lowering)
    walk = _Walk(lowering)
    with walk.joining(_RETURN) as join:
        walk.region(next(iter(frame.function.blocks)))
    lowering.frame = caller
    result = (frame.sites, _RETURN)
    joined = join.resolve(lambda name: name[0] != frame.sites or name == result)
    if joined is None:
        return None
    lowering.path, reached = joined
    return lowering.path.state.pop(result, ()), reached


class _Walk:
    """Emits the blocks of one inlined call, each once.

    Methods that take `guards` may add a condition to it, under which the rest of the region runs. Those that return
    a label return the block to go on with, or None when every path has left.
    """

    def __init__(self, lowering: Lowering) -> None:
        self.lowering = lowering
        self.frame = lowering.frame
        self.blocks = self.frame.function.blocks

    def _open(self, label: int, *, complete: bool = True) -> Join:
        """From now on a branch to the label ends its path and adds it to the join."""
        join = Join(self.lowering.path.fork(), complete, self.lowering.program.sees_idle_lanes)
        self.frame.targets.setdefault(label, []).append(join)
        self.lowering.open_joins.append(join)
        return join

    def _close(self, label: int) -> Join:
        self.frame.targets[label].pop()
        if not self.frame.targets[label]:
            del self.frame.targets[label]
        return self.lowering.open_joins.pop()

    @contextmanager
    def joining(self, label: int) -> Iterator[Join]:
        yield self._open(label)
        self._close(label)

    def _is_needed(self, name: Name) -> bool:
        users = self.frame.function.used_in.get(name[1]) if name[0] == self.frame.sites else None
        return users is None or not users <= self.frame.finished_blocks

    def _arrive(self, join: Join, label: int, guards: ExitStack) -> int | None:
        joined = join.resolve(self._is_needed)
        if joined is None:
            return None
        self.lowering.path, reached = joined
        guards.enter_context(when(reached))
        return label

    def _resume(self, join: Join, label: int) -> None:
        with ExitStack() as guards:
            self.region(self._arrive(join, label, guards))

    def _escape(self, destination: Join | None) -> None:
        for join in reversed(self.lowering.open_joins):
            if join is destination:
                return join.add(self.lowering.path)
            join.complete = False
        return None

    def region(self, label: int | None) -> None:
        """Emits from a block on, until every path has left for an open join."""
        with ExitStack() as guards:
            while label is not None and label not in self.frame.targets:
                block = self.blocks[label]
                is_loop = block.merge is not None and block.merge.op == "OpLoopMerge"
                label = self._loop(block, guards) if is_loop else self._block(block, guards)
            if label is not None:
                self._escape(self.frame.targets[label][-1])

    def _block(self, block: Block, guards: ExitStack) -> int | None:
        if block.label in self.frame.finished_blocks:
            raise InvalidError("a shader's control flow is not structured")
        lowering, last = self.lowering, block.body[-1]
        tracing.joined(lowering, block.phis)
        lowering.tally.add(steps_of(block, lowering))
        goes_on = all(self._execute(instruction, guards) for instruction in block.body[:-1])
        self.frame.finished_blocks.add(block.label)
        if not goes_on:
            return None
        if last.op == "OpEmitMeshTasksEXT":
            self._execute(last, guards)
        else:
            tracing.executed(lowering, last)
        tracing.flush(lowering)
        match last.op:
            case "OpBranch":
                self._set_phis(block, last.args[0])
                return int(last.args[0])
            case "OpBranchConditional" | "OpSwitch":
                return self._select(block, guards)
            case "OpReturn" | "OpReturnValue":
                lowering.path.state[lowering.name(_RETURN)] = lowering.value(last.args[0]) if last.args else ()
                return _RETURN
            case "OpKill" | "OpTerminateInvocation":
                lowering.stage.demote(lowering.mask)
            case op if op not in ("OpUnreachable", "OpEmitMeshTasksEXT"):
                raise UnsupportedError(f"the SPIR-V instruction {op}")
        self._escape(None)
        return None

    def _execute(self, instruction: Instruction, guards: ExitStack) -> bool:
        lowering = self.lowering
        if instruction.op == "OpFunctionCall":
            tracing.calling(lowering, instruction)
            returned = inline(lowering, instruction)
            if returned is not None:
                lowering.define(instruction.id, returned[0])
                guards.enter_context(when(returned[1]))
                tracing.executed(lowering, instruction, Entry.RETURNED)
            return returned is not None
        if lowering.witness and instruction.op == "OpDemoteToHelperInvocation":
            tracing.flush(lowering)
        handler, lowering.op = HANDLERS.get(instruction.op), instruction.op
        leaves = lowering.evaluate(instruction) if handler is None else handler(lowering, instruction)
        if leaves is not None:
            lowering.define(instruction.id, leaves)
        tracing.executed(lowering, instruction)
        return True

    def _set_phis(self, source: Block, target: int) -> None:
        lowering, values = self.lowering, {}
        for phi in self.blocks[target].phis:
            chosen = {predecessor: value for value, predecessor in phi.args}[source.label]
            values[lowering.name(phi.id)] = lowering.value(chosen)
            if lowering.type(phi.type).storage not in ("", PHYSICAL):
                place = replace(variables.place_of(lowering, chosen), choices=None)
                if self.frame.places.setdefault(phi.id, place) != place:
                    raise UnsupportedError("a pointer that may point into different variables")
        lowering.path.state.update(values)

    def _arms(self, branch: Instruction) -> dict[int, Value]:
        """The condition for each target that can be taken."""
        (selector,) = self.lowering.value(branch.args[0])
        if branch.op == "OpSwitch":
            cases = [(label, selector.eq(literal)) for literal, label in dict(branch.args[2:]).items()]
            cases.append((branch.args[1], ~either(condition for _, condition in cases)))
        else:
            cases = [(branch.args[1], selector), (branch.args[2], ~selector)]
        arms: dict[int, Value] = {}
        for label, condition in cases:
            arms[label] = arms.get(label, FALSE) | condition
        return {label: condition for label, condition in arms.items() if condition.constant != 0}

    def _take(self, start: Path, source: Block, target: int, condition: Value, guards: ExitStack) -> int:
        self.lowering.path = path = start.fork(start.mask & condition if condition.width else None)
        guards.enter_context(when(any_lane(path.mask) if condition.width else condition))
        self._set_phis(source, target)
        return target

    def _select(self, block: Block, guards: ExitStack) -> int | None:
        start, arms = self.lowering.path, self._arms(block.body[-1])

        def emit(target: int) -> None:
            with ExitStack() as arm:
                self.region(self._take(start, block, target, arms[target], arm))

        if block.merge is None or block.merge.op == "OpLoopMerge":
            # A conditional break or continue: the arm that stays is the rest of this region.
            *leaving, staying = sorted(arms, key=lambda target: target not in self.frame.targets)
            for target in leaving:
                emit(target)
            return self._take(start, block, staying, arms[staying], guards)
        merge = block.merge.args[0]
        with self.joining(merge) as join:
            fallen_into = self._fall_through_order(block) if block.body[-1].op == "OpSwitch" else []
            for case in reversed(fallen_into):
                self._open(case, complete=False)
            for target in arms:
                emit(target)
            for case in fallen_into:
                self._resume(self._close(case), case)
        return self._arrive(join, merge, guards)

    def _fall_through_order(self, switch: Block) -> list[int]:
        """The cases that another case falls into, each after the one that falls into it."""
        cases = [case for case in dict.fromkeys(switch.successors) if case not in self.frame.targets]
        falls_into: dict[int, int] = {}
        for case in cases:
            pending, seen = [case], {case, *self.frame.targets}
            while pending:
                fresh = set(self.blocks[pending.pop()].successors) - seen
                seen |= fresh
                falls_into.update((case, label) for label in fresh.intersection(cases))
                pending += fresh.difference(cases)
        order: list[int] = []
        for case in cases:
            if case not in falls_into.values():
                while case in falls_into and falls_into[case] not in order:
                    case = falls_into[case]
                    order.append(case)
        return order

    def _loop(self, header: Block, guards: ExitStack) -> int | None:
        assert header.merge is not None
        lowering, (merge, continue_target) = self.lowering, header.merge.args[:2]
        with self.joining(merge) as exits:
            carried = _Carried(lowering, lowering.name(header.label))
            with Loop() as loop:
                lowering.path = carried.begin_iteration()
                with self.joining(header.label) as back_edge:
                    with self.joining(continue_target) as continues, ExitStack() as body:
                        self.region(self._block(header, body))
                    if continue_target == header.label:
                        back_edge = continues
                    else:
                        self._resume(continues, continue_target)
                if joined := back_edge.resolve(lambda _: True):
                    with when(joined[1]):
                        carried.end_iteration(joined[0])
                        self._spend_budget()
                        loop.repeat()
                loop.stop()
        return self._arrive(exits, merge, guards)

    def _spend_budget(self) -> None:
        left = self.lowering.budget.get() - 1
        self.lowering.budget.set(left)
        with when(left.eq(0)):
            self.lowering.stage.abort(Status.ENDLESS_LOOP)
        self.lowering.tally.check()


class _Carried:
    """What one iteration of a loop hands to the next, as far as the facts know."""

    def __init__(self, lowering: Lowering, loop: Name) -> None:
        self._lowering = lowering
        self._loop = loop
        self._top = lowering.path.fork()
        self._known = lowering.facts.carried.setdefault(loop, {})
        self._mask = Variable(self._top.mask, varying=True) if loop in lowering.facts.divergent_loops else None
        self._variables: Mapping[tuple[Name, int], Variable] = {
            (name, index): Variable(canonical(self._top.state[name][index]), varying=varying)
            for (name, index), varying in self._known.items()
            if name in self._top.state
        }

    def begin_iteration(self) -> Path:
        top, changed = self._top, {name: list(self._top.state[name]) for name, _ in self._variables}
        for (name, index), variable in self._variables.items():
            changed[name][index] = variable.get()
        top.state.update((name, tuple(leaves)) for name, leaves in changed.items())
        if self._mask:
            top.mask, top.divergent_loops = self._mask.get(), top.divergent_loops + 1
        return top.fork()

    def end_iteration(self, path: Path) -> None:
        if self._mask:
            self._mask.set(path.mask)
        elif not same(path.mask, self._top.mask):
            self._lowering.facts.divergent_loops.add(self._loop)
            self._lowering.learned = True
        for name, before in self._top.state.items():
            after = path.state.get(name, before)
            for index, (old, new) in enumerate(() if after is before else zip(before, after, strict=True)):
                variable = self._variables.get((name, index))
                if variable and variable.width >= new.width:
                    variable.set(canonical(new))
                elif not same(old, new):
                    self._known[name, index] = bool(new.width) or self._known.get((name, index), False)
                    self._lowering.learned = True

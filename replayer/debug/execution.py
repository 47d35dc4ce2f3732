"""A trace's log, indexed so that any value or variable at any step is quick to find."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from replayer.debug.invocations import records_in
from replayer.debug.shader_values import Bits, bits_from, constant_bits
from replayer.shader.binary import Instruction
from replayer.shader.records import Entry, TexelRead
from replayer.shader.scope import Scope


class Store(NamedTuple):
    step: int
    first_leaf: int
    start: int
    end: int


class Execution:
    """What is asked for at a step is as that step leaves it. Step -1 is the start, where inputs get their values."""

    def __init__(self, scope: Scope, words: Sequence[int]) -> None:
        self.scope, self.words = scope, words
        self.instructions: list[Instruction] = []
        self.depths: list[int] = []
        self.spans: list[tuple[int, int]] = []
        """Where each step's words lie."""
        self.call_starts: list[int] = []
        """For each step, the first of the call that it belongs to."""
        self.steps_of: dict[int, list[int]] = defaultdict(list)
        """By instruction number."""
        self.stores: dict[int, list[Store]] = defaultdict(list)
        self.aliases: dict[int, tuple[int, int]] = {}
        """For the step of a parameter that is a pointer: its variable and first leaf."""
        self.reads: list[tuple[int, TexelRead]] = []
        self.outputs: dict[int, Bits] = {}
        self.truncated: bool | None = None
        """None if the invocation did not come to its end."""
        self.discarded = False
        self._index(scope.module.instructions)

    def _index(self, instructions: Sequence[Instruction]) -> None:
        words, open_calls = self.words, [0]
        for entry, number, depth, start, end in records_in(words):
            step = len(self.instructions)
            if entry in (Entry.STEP, Entry.RETURNED):
                if instructions[number].op != "OpVariable":
                    open_calls = open_calls[: depth + 1] + [step] * (depth + 1 - len(open_calls))
                    self.instructions.append(instructions[number])
                    self.depths.append(depth)
                    self.spans.append((start, end))
                    self.call_starts.append(open_calls[-1])
                    self.steps_of[number].append(step)
            elif entry == Entry.STORE:
                variable = words[start]
                is_input = self.scope.module.definitions[variable].args[0] == "Input"
                self.stores[variable].append(Store(-1 if is_input else step, words[start + 1], start + 2, end))
            elif entry == Entry.READ:
                self.reads.append((step, TexelRead._make(word - (word >> 31 << 32) for word in words[start:end])))
            elif entry == Entry.POINTER:
                self.aliases[step] = words[start], words[start + 1]
            elif entry == Entry.OUTPUT:
                leaves = self.scope.pointee(words[start]).leaves
                self.outputs[words[start]] = tuple(bits_from(leaves, words[start + 1 : end]))
            elif entry == Entry.END:
                self.truncated, self.discarded = map(bool, words[start:end])

    def words_at(self, step: int) -> Sequence[int]:
        return self.words[slice(*self.spans[step])]

    def last_step_of(self, instruction: int, step: int) -> int:
        """-1 if it has not been executed yet."""
        steps = self.steps_of.get(instruction, ())
        count = bisect_right(steps, step)
        return steps[count - 1] if count else -1

    def value_of(self, id: int, step: int) -> Bits:
        """Empty for a resource or a pointer."""
        module = self.scope.module
        if declared := module.declarations.get(id):
            return constant_bits(self.scope, id) if "Constant" in declared.op else ()
        made = self.last_step_of(module.definitions[id].number, step) if id in module.definitions else -1
        words = self.words_at(made) if made >= 0 else ()
        return tuple(bits_from(self.scope.type_of(id).leaves, words)) if words else ()

    def contents(self, variable: int, step: int, since: int = -1) -> list[int | None]:
        """None for each scalar that no step from `since` on has written."""
        leaves, stores = self.scope.pointee(variable).leaves, self.stores.get(variable, [])
        bits: list[int | None] = [None] * len(leaves)
        missing = len(leaves)
        for place in reversed(range(bisect_right(stores, step, key=lambda store: store.step))):
            at, first, start, end = stores[place]
            if at < since or not missing:
                break
            for leaf, stored in enumerate(bits_from(leaves[first : first + end - start], self.words[start:end]), first):
                if bits[leaf] is None:
                    bits[leaf], missing = stored, missing - 1
        return bits

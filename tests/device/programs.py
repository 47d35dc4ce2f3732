"""Random structured programs over unsigned integers, each as GLSL and as a Python function that says what it means."""

import operator
import random

_WORD = 0xFFFF_FFFF
_OPERATORS = {"+": operator.add, "*": operator.mul, "^": operator.xor, "-": operator.sub}
_VARIABLES = "abcd"
_ARRAY = 37


class Program:
    """`lane` differs between invocations and `same` does not, so both kinds of branch and loop arise.

    Each piece is a pair: its text, and a function of the variables. That of a statement returns how it was left.
    """

    def __init__(self, seed):
        self._random = random.Random(seed)
        self._functions = []
        self._counters = 0
        for _ in range(3):
            self._functions.append(self._block(3, ()))

    def _expression(self, names, depth=2):
        choose = self._random.choice
        kind = choose(["name", "name", "number", "element", "binary", "binary"] if depth else ["name", "number"])
        if kind == "name":
            name = choose([*_VARIABLES, "lane", "same", *names, *names])
            return name, lambda state: state[name]
        if kind == "number":
            number = self._random.randrange(20)
            return f"{number}u", lambda _: number
        left_text, left = self._expression(names, depth - 1)
        if kind == "element":
            return f"list[{left_text} % {_ARRAY}u]", lambda state: state["list"][left(state) % _ARRAY]
        sign, (right_text, right) = choose(list(_OPERATORS)), self._expression(names, depth - 1)
        return f"({left_text} {sign} {right_text})", lambda state: _OPERATORS[sign](left(state), right(state)) & _WORD

    def _below(self, names, limit):
        text, value = self._expression(names, 1)
        return f"({text} % {limit}u)", lambda state: value(state) % limit

    def _block(self, depth, loops):
        parts = [self._statement(depth, loops) for _ in range(self._random.randint(1, 3))]
        return " ".join(text for text, _ in parts), lambda state: next(
            filter(None, (run(state) for _, run in parts)), None
        )

    def _statement(self, depth, loops):
        kinds = [self._assign, self._assign, self._store, self._leave, *[self._call] * bool(self._functions)]
        return self._random.choice(kinds + [self._if, self._loop, self._loop, self._switch] * 2 * bool(depth))(
            depth, loops
        )

    def _assign(self, _, loops):
        name, (text, value) = self._random.choice(_VARIABLES), self._expression(loops)
        return f"{name} = {name} * 3u + {text};", lambda state: state.update(
            {name: state[name] * 3 + value(state) & _WORD}
        )

    def _store(self, _, loops):
        (index_text, index), (text, value) = self._below(loops, _ARRAY), self._expression(loops)
        return f"list[{index_text}] = {text};", lambda state: state["list"].__setitem__(index(state), value(state))

    def _leave(self, _, loops):
        how, (text, value) = (
            self._random.choice(["return", *["break", "continue"] * 2 * bool(loops)]),
            self._below(loops, 3),
        )
        return f"if ({text} == 1u) {how};", lambda state: how if value(state) == 1 else None

    def _call(self, *_):
        number = self._random.randrange(len(self._functions))

        def run(state):
            self._functions[number][1](state)

        return f"f{number}(a, b, c, d);", run

    def _if(self, depth, loops):
        (text, value), yes, no = self._below(loops, 2), self._block(depth - 1, loops), self._block(depth - 1, loops)
        return f"if ({text} == 0u) {{ {yes[0]} }} else {{ {no[0]} }}", lambda state: (no if value(state) else yes)[1](
            state
        )

    def _loop(self, depth, loops):
        self._counters += 1
        name, (limit_text, limit) = f"i{self._counters}", self._below(loops, 4)
        text, body = self._block(depth - 1, (*loops, name))

        def run(state):
            state[name] = 0
            while state[name] <= limit(state):
                if (how := body(state)) in ("break", "return"):
                    return how if how == "return" else None
                state[name] += 1
            return None

        return f"for (uint {name} = 0u; {name} <= {limit_text}; {name}++) {{ {text} }}", run

    def _switch(self, depth, loops):
        (text, value), labels = self._below(loops, 4), self._random.sample([0, 1, 2, None], 3)
        cases = [(self._block(depth - 1, loops), self._random.random() < 0.6) for _ in labels]
        body = " ".join(
            f"{'default' if label is None else f'case {label}u'}: {block[0]} {'break;' * ends}"
            for label, (block, ends) in zip(labels, cases, strict=True)
        )

        def run(state):
            first = next((labels.index(label) for label in (value(state), None) if label in labels), len(labels))
            for block, ends in cases[first:]:
                if (how := block[1](state)) or ends:
                    return None if how == "break" else how
            return None

        return f"switch ({text}) {{ {body} }}", run

    def glsl(self, invocations):
        parameters = ", ".join(f"inout uint {name}" for name in _VARIABLES)
        functions = "\n".join(
            f"void f{number}({parameters}) {{ {text} }}" for number, (text, _) in enumerate(self._functions)
        )
        return f"""
            layout(local_size_x = {invocations}) in;
            layout(binding = 0) buffer Results {{ uvec4 results[]; }};
            layout(binding = 2) uniform Same {{ uint same; }};
            uint lane, list[{_ARRAY}];
            {functions}
            void main() {{
                lane = gl_LocalInvocationIndex;
                for (uint i = 0u; i < {_ARRAY}u; i++) list[i] = i;
                uint a = 1u, b = 2u, c = same, d = lane;
                f2(a, b, c, d);
                f1(a, b, c, d);
                for (uint i = 0u; i < {_ARRAY}u; i++) a = a * 5u + list[i];
                results[lane] = uvec4(a, b, c, d);
            }}"""

    def evaluate(self, lane, same):
        state = {"lane": lane, "same": same, "a": 1, "b": 2, "c": same, "d": lane, "list": list(range(_ARRAY))}
        for number in (2, 1):
            self._functions[number][1](state)
        for element in state["list"]:
            state["a"] = state["a"] * 5 + element & _WORD
        return [state[name] for name in _VARIABLES]

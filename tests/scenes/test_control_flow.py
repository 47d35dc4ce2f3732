"""Neighbouring invocations take different ways. Each shader's `f` has a twin in Python."""

import numpy as np
import pytest

from fixtures.scenes import compute

# Not a multiple of any vector width, so some lanes are idle.
COUNT = 37


@pytest.fixture
def check(run, compiled):
    def check_function(functions, twin):
        shader = f"""
            layout(local_size_x = {COUNT}) in;
            layout(binding = 0) buffer Result {{ int result[]; }};
            layout(binding = 1) buffer Inputs {{ int inputs[]; }};
            {functions}
            void main() {{ result[gl_LocalInvocationIndex] = f(inputs[gl_LocalInvocationIndex]); }}"""
        inputs = np.random.default_rng(1).permutation(COUNT).astype(np.int32)
        found = run(compute.dispatch, compiled(shader), 4 * COUNT, inputs).view(np.int32)
        assert found.tolist() == [twin(x) for x in inputs.tolist()]

    return check_function


def test_nested_ifs_diverge_and_conditions_short_circuit(check):
    def twin(x):
        calls = (x > 10) + (x % 5 != 0)
        value = (x * 3 if x % 4 == 1 else -x) if x % 2 else (100 if x < 20 else x + 7)
        return value + 1000 * calls + 10000 * (x > 10) + 20000

    check(
        """
        int calls = 0;
        bool counted() { calls++; return true; }
        int f(int x) {
            int value = 100;
            if (x % 2 == 1) {
                if (x % 4 == 1) value = x * 3; else value = -x;
            } else if (x >= 20) {
                value = x + 7;
            }
            if (x > 10 && counted()) value += 10000;
            if (x % 5 == 0 || counted()) value += 20000;
            return value + 1000 * calls;
        }""",
        twin,
    )


def test_break_and_continue_leave_only_the_innermost_loop(check):
    def twin(x):
        total = 0
        for i in range(x):
            if i % 3 == 1:
                continue
            total += sum(j + 1 for j in range(min(i, x % 4)) if j != 1)
            if total > 20:
                return total * 100 + i
        return total * 100 + x

    check(
        """
        int f(int x) {
            int total = 0, i;
            for (i = 0; i < x; i++) {
                if (i % 3 == 1) continue;
                for (int j = 0; j < i; j++) {
                    if (j == x % 4) break;
                    if (j == 1) continue;
                    total += j + 1;
                }
                if (total > 20) break;
            }
            return total * 100 + i;
        }""",
        twin,
    )


def test_values_exchanged_in_a_loop_keep_those_of_their_own_last_turn(check):
    def twin(x):
        a, b, c = 1, 2, 3
        for _ in range(max(x % 11, 1)):
            a, b, c = b, a, c + a
        return a + 10 * b + 100 * c

    check(
        """
        int f(int x) {
            int a = 1, b = 2, c = 3, turns = 0;
            do { int old = a; a = b; b = old; c += old; } while (++turns < x % 11);
            return a + 10 * b + 100 * c;
        }""",
        twin,
    )


def test_switch_cases_fall_through_and_can_continue_a_loop(check):
    def twin(x):
        return sum({0: 1011, 1: 1010, 2: 1010, 3: 100, 5: 1005}.get((x + i) % 7, 1008) for i in range(3))

    check(
        """
        int f(int x) {
            int total = 0;
            for (int i = 0; i < 3; i++) {
                switch ((x + i) % 7) {
                    case 0: total += 1;
                    case 1: case 2: total += 10; break;
                    case 3: total += 100; continue;
                    default: total += 3;
                    case 5: total += 5;
                }
                total += 1000;
            }
            return total;
        }""",
        twin,
    )


def test_an_early_return_ends_only_the_invocations_that_reach_it(check):
    def factors(x):
        return -1 if x < 2 else next((10 * a + b for a in range(2, 6) for b in range(a, 8) if a * b == x), 0)

    check(
        """
        int after = 0;
        int factors(int x) {
            if (x < 2) return -1;
            for (int a = 2; a < 6; a++)
                for (int b = a; b < 8; b++)
                    if (a * b == x) return 10 * a + b;
            after++;
            return 0;
        }
        int f(int x) { int sum = factors(x) + 100 * factors(x + 1); return sum + 10000 * after; }""",
        lambda x: factors(x) + 100 * factors(x + 1) + 10000 * [factors(x), factors(x + 1)].count(0),
    )


def test_functions_write_their_out_parameters_and_not_their_inputs(check):
    check(
        """
        void divide(int x, out int quotient, inout ivec2 rest) { quotient = x / 5; rest.y += x % 5; x = 0; }
        int f(int x) {
            int quotients[2] = {50, 60};
            ivec2 rest = ivec2(7, 1);
            if (x % 3 != 0) divide(x, quotients[x & 1], rest);
            return quotients[0] + 100 * quotients[1] + 10000 * rest.y + rest.x * x * 100000;
        }""",
        lambda x: (
            700000 * x
            + (16050 if x % 3 == 0 else 10000 * (1 + x % 5) + (50 + 100 * (x // 5) if x % 2 else x // 5 + 6000))
        ),
    )


def test_local_arrays_and_vectors_are_indexed_by_each_invocation(check):
    def twin(x):
        grid = [[3 * row + column for column in range(3)] for row in range(4)]
        grid[x % 4][x % 3] = 50
        vector = [1, 2, 3, 4]
        vector[x % 4] += 4
        return grid[x // 4 % 4][x // 2 % 3] + 100 * vector[x // 3 % 4] + 1000 * [2, 3, 5, 7, 11][x % 5]

    check(
        """
        const int primes[5] = {2, 3, 5, 7, 11};
        int f(int x) {
            int grid[4][3];
            for (int i = 0; i < 12; i++) grid[i / 3][i % 3] = i;
            grid[x % 4][x % 3] = 50;
            ivec4 vector = ivec4(1, 2, 3, 4);
            vector[x % 4] += 4;
            return grid[x / 4 % 4][x / 2 % 3] + 100 * vector[x / 3 % 4] + 1000 * primes[x % 5];
        }""",
        twin,
    )


def test_composites_are_copied_whole_and_swizzled_by_part(check):
    check(
        """
        struct Inner { ivec3 vector; bool flag; };
        struct Outer { Inner parts[2]; int tail; };
        Outer make(int x) { return Outer(Inner[](Inner(ivec3(x, 2, 3), x > 9), Inner(ivec3(4, 5, 6), false)), 7); }
        int f(int x) {
            Outer first = make(x), copy = first;
            copy.parts[1].vector.zx = first.parts[0].vector.xy;
            first.tail = 0;
            Inner chosen = copy.parts[0].flag ? copy.parts[1] : first.parts[1];
            return chosen.vector.x + 10 * chosen.vector.y + 100 * copy.tail + 1000 * chosen.vector.z;
        }""",
        lambda x: 752 + 1000 * x if x > 9 else 6754,
    )

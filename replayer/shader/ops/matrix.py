"""Linear algebra. A matrix's leaves are its columns, one after another."""

from collections.abc import Sequence
from math import isqrt

from replayer.jit.maths import dot
from replayer.jit.values import Value, constant, total
from replayer.shader.binary import Instruction
from replayer.shader.module import GLSL
from replayer.shader.scope import PURE, Scope, on_vectors, register
from replayer.shader.types import Leaves


def _columns(matrix: Sequence[Value], height: int) -> list[Sequence[Value]]:
    return [matrix[start : start + height] for start in range(0, len(matrix), height)]


def _transform(matrix: Sequence[Value], vector: Sequence[Value]) -> list[Value]:
    height = len(matrix) // len(vector)
    return [dot(matrix[row::height], vector) for row in range(height)]


@register(PURE, "OpMatrixTimesMatrix")
def _multiply(scope: Scope, instruction: Instruction) -> Sequence[Value]:
    left, right = scope.operands(instruction)
    height = scope.type_of(instruction.args[1]).element.count
    return [leaf for column in _columns(right, height) for leaf in _transform(left, column)]


@register(PURE, "OpTranspose")
def _transpose(scope: Scope, instruction: Instruction) -> Sequence[Value]:
    matrix, height = scope.value(instruction.args[0]), scope.type(instruction.type).count
    return [leaf for row in range(height) for leaf in matrix[row::height]]


class _Minors:
    """Determinants of a square matrix's parts, each computed once."""

    def __init__(self, matrix: Leaves) -> None:
        self.everything = tuple(range(isqrt(len(matrix))))
        self._columns = _columns(matrix, len(self.everything))
        self._known: dict[tuple[tuple[int, ...], tuple[int, ...]], Value] = {((), ()): constant(matrix[0].kind, 1)}

    def determinant(self, columns: tuple[int, ...], rows: tuple[int, ...]) -> Value:
        if (columns, rows) not in self._known:
            self._known[columns, rows] = total(
                self._columns[columns[0]][row] * self.cofactor(columns, rows, 0, index)
                for index, row in enumerate(rows)
            )
        return self._known[columns, rows]

    def cofactor(self, columns: tuple[int, ...], rows: tuple[int, ...], column: int, row: int) -> Value:
        minor = self.determinant(columns[:column] + columns[column + 1 :], rows[:row] + rows[row + 1 :])
        return -minor if (column + row) % 2 else minor


def _determinant(matrix: Leaves) -> Leaves:
    minors = _Minors(matrix)
    return (minors.determinant(minors.everything, minors.everything),)


def _inverse(matrix: Leaves) -> Sequence[Value]:
    minors = _Minors(matrix)
    indices = minors.everything
    scale = 1.0 / minors.determinant(indices, indices)
    return [minors.cofactor(indices, indices, row, column) * scale for column in indices for row in indices]


PURE["OpDot"] = on_vectors(lambda left, right: [dot(left, right)])
PURE["OpMatrixTimesVector"] = on_vectors(_transform)
PURE["OpVectorTimesMatrix"] = on_vectors(lambda vector, matrix: [dot(vector, c) for c in _columns(matrix, len(vector))])
PURE["OpOuterProduct"] = on_vectors(lambda column, row: [top * side for side in row for top in column])
PURE[f"{GLSL}.Determinant"] = on_vectors(_determinant)
PURE[f"{GLSL}.MatrixInverse"] = on_vectors(_inverse)

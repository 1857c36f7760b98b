"""Vectors of three numbers as tuples, and the little linear algebra that the optimiser needs."""

import math

import numpy as np

from separatrix.kernels.cache import helper
from separatrix.kernels.ephemeris.body_series import dot

Vector = tuple[float, float, float]


@helper
def part(numbers: np.ndarray, first: int) -> Vector:
    return numbers[first], numbers[first + 1], numbers[first + 2]


@helper
def length(vector: Vector) -> float:
    return math.sqrt(dot(vector, vector))


@helper
def blend(a: float, first: Vector, b: float, second: Vector) -> Vector:
    return a * first[0] + b * second[0], a * first[1] + b * second[1], a * first[2] + b * second[2]


@helper
def direction(vector: Vector) -> Vector:
    size = length(vector)
    return vector[0] / size, vector[1] / size, vector[2] / size


@helper
def offset_from(body: int, mu: float, state: np.ndarray) -> Vector:
    """The position in a node's state, seen from P1 (0) or P2 (1)."""
    return (state[1] - body) + mu, state[2], state[3]


@helper
def inner(first: np.ndarray, second: np.ndarray) -> float:
    """Of two vectors of eight numbers."""
    total = 0.0
    for j in range(8):
        total += first[j] * second[j]
    return total


@helper
def eliminate(matrix: np.ndarray, count: int, size: int) -> bool:
    """Eliminate the first `count` unknowns of a symmetric quadratic form in `size` of them, in its upper triangle.

    The rest is left as the least over those. Returns False if there is no least, since a pivot is not positive.
    """
    for pivot in range(count):
        if not matrix[pivot, pivot] > 0.0:
            return False
        inverse = 1.0 / matrix[pivot, pivot]
        for row in range(pivot + 1, size):
            factor = matrix[pivot, row] * inverse
            if factor:
                for column in range(row, size):
                    matrix[row, column] -= factor * matrix[pivot, column]
    return True


@helper
def substitute(matrix: np.ndarray, count: int, size: int, unknowns: np.ndarray) -> None:
    """After `eliminate`: fill in the first `count` unknowns from the rest."""
    for row in range(count - 1, -1, -1):
        total = 0.0
        for column in range(row + 1, size):
            total += matrix[row, column] * unknowns[column]
        unknowns[row] = -total / matrix[row, row]

"""The arithmetic of multiple shooting on a planar map, for many closed chains at once."""

import math

import numpy as np

from separatrix.kernels.cache import helper, kernel

# The columns of the four equations that one elimination works on: two each for three points, and the right-hand side.
_THIS = 0
_NEXT = 2
_FIRST = 4
_WANTED = 6
_COLUMNS = 7
SLANT = 0.618  # a crossing's height is taken along (1, SLANT), a direction that no symmetry of the chart keeps
_ENERGY_CORRECTIONS = 2  # a step along the energy surface leaves it by its square, and each correction squares that


@helper
def _eliminate(rows: np.ndarray) -> None:
    """Gaussian elimination of the first two columns of four rows, with partial pivoting."""
    for column in range(2):
        pivot = column
        for row in range(column + 1, 4):
            if abs(rows[row, column]) > abs(rows[pivot, column]):
                pivot = row
        for k in range(column, _COLUMNS):
            held = rows[column, k]
            rows[column, k] = rows[pivot, k]
            rows[pivot, k] = held
        reciprocal = 1.0 / rows[column, column]
        for row in range(column + 1, 4):
            factor = rows[row, column] * reciprocal
            for k in range(column + 1, _COLUMNS):
                rows[row, k] -= factor * rows[column, k]


@kernel
def cyclic_steps(jacobians: np.ndarray, defects: np.ndarray, work: np.ndarray, steps: np.ndarray) -> None:
    """Solve J[i] d[i] - d[i + 1] = -defect[i] round each of M chains of p legs, in a time proportional to p.

    jacobians (M, p, 2, 2); defects and steps (M, p, 2); work (p + 1, 4, 7). Block i of `work` starts with the two
    equations that are carried from leg to leg, and ends with the two that give point i.
    """
    p = jacobians.shape[1]
    for chain in range(len(jacobians)):
        for axis in range(2):
            for k in range(2):
                work[1, axis, _THIS + k] = -1.0 if k == axis else 0.0
                work[1, axis, _FIRST + k] = jacobians[chain, 0, axis, k]
            work[1, axis, _WANTED] = -defects[chain, 0, axis]
        for leg in range(1, p):
            for axis in range(2):
                for k in range(2):
                    work[leg, axis, _NEXT + k] = 0.0
                    work[leg, 2 + axis, _THIS + k] = jacobians[chain, leg, axis, k]
                    work[leg, 2 + axis, _NEXT + k] = -1.0 if k == axis else 0.0
                    work[leg, 2 + axis, _FIRST + k] = 0.0
                work[leg, 2 + axis, _WANTED] = -defects[chain, leg, axis]
            _eliminate(work[leg])
            for axis in range(2):
                for k in range(2):
                    work[leg + 1, axis, _THIS + k] = work[leg, 2 + axis, _NEXT + k]
                    work[leg + 1, axis, _FIRST + k] = work[leg, 2 + axis, _FIRST + k]
                work[leg + 1, axis, _WANTED] = work[leg, 2 + axis, _WANTED]

        # Point p is the first again.
        a = work[p, 0, _THIS] + work[p, 0, _FIRST]
        b = work[p, 0, _THIS + 1] + work[p, 0, _FIRST + 1]
        c = work[p, 1, _THIS] + work[p, 1, _FIRST]
        d = work[p, 1, _THIS + 1] + work[p, 1, _FIRST + 1]
        determinant = a * d - b * c
        steps[chain, 0, 0] = (d * work[p, 0, _WANTED] - b * work[p, 1, _WANTED]) / determinant
        steps[chain, 0, 1] = (a * work[p, 1, _WANTED] - c * work[p, 0, _WANTED]) / determinant
        for leg in range(p - 1, 0, -1):
            following = leg + 1 if leg + 1 < p else 0
            for axis in range(1, -1, -1):
                rest = work[leg, axis, _WANTED]
                for k in range(2):
                    rest -= work[leg, axis, _NEXT + k] * steps[chain, following, k]
                    rest -= work[leg, axis, _FIRST + k] * steps[chain, 0, k]
                if axis == 0:
                    rest -= work[leg, 0, _THIS + 1] * steps[chain, leg, 1]
                steps[chain, leg, axis] = rest / work[leg, axis, _THIS + axis]


@helper
def matrix_at(matrices: np.ndarray, i: int) -> tuple[float, float, float, float]:
    return matrices[i, 0, 0], matrices[i, 0, 1], matrices[i, 1, 0], matrices[i, 1, 1]


@helper
def matrix_product(a: tuple[float, ...], b: tuple[float, ...]) -> tuple[float, float, float, float]:
    """The product of two 2 x 2 matrices, each given row by row."""
    return a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]


@helper
def _store(matrices: np.ndarray, i: int, matrix: tuple[float, ...]) -> None:
    matrices[i, 0, 0] = matrix[0]
    matrices[i, 0, 1] = matrix[1]
    matrices[i, 1, 0] = matrix[2]
    matrices[i, 1, 1] = matrix[3]


@kernel
def half_traces(jacobians: np.ndarray, indices: np.ndarray) -> None:
    """Half the trace (M,) of the product of each chain's Jacobians (M, p, 2, 2)."""
    for chain in range(len(jacobians)):
        total = (1.0, 0.0, 0.0, 1.0)
        for leg in range(jacobians.shape[1]):
            total = matrix_product(matrix_at(jacobians[chain], leg), total)
        indices[chain] = 0.5 * (total[0] + total[3])


@kernel
def join_halves(charts: np.ndarray, halves: np.ndarray, jacobians: np.ndarray, per_start: np.ndarray) -> None:
    """The Jacobians (N, 2, 2) of legs in the chart, and the derivatives of their middles by their starts.

    `halves` (2N, 2, 2) are the derivatives of the N starts and then the N ends by the middles, and `charts` those of
    the chart there.
    """
    count = len(jacobians)
    for leg in range(count):
        a, b, c, d = matrix_product(matrix_at(charts, leg), matrix_at(halves, leg))
        scale = 1.0 / (a * d - b * c)
        inverse = (d * scale, -b * scale, -c * scale, a * scale)
        forward = matrix_product(matrix_at(charts, count + leg), matrix_at(halves, count + leg))
        _store(per_start, leg, inverse)
        _store(jacobians, leg, matrix_product(forward, inverse))


@helper
def _potential(mu: float, x: float, y: float) -> tuple[float, float, float]:
    """The effective potential in the plane, and its derivatives by x and y."""
    from_p1 = x + mu
    from_p2 = (x - 1.0) + mu
    squared1 = from_p1 * from_p1 + y * y
    squared2 = from_p2 * from_p2 + y * y
    well1 = (1.0 - mu) / math.sqrt(squared1)
    well2 = mu / math.sqrt(squared2)
    pull1 = well1 / squared1
    pull2 = well2 / squared2
    value = 0.5 * (x * x + y * y) + well1 + well2
    return value, x - pull1 * from_p1 - pull2 * from_p2, y * (1.0 - pull1 - pull2)


@kernel
def across_the_flow(mu: float, states: np.ndarray, changes: np.ndarray) -> None:
    """Two changes (N, 2, 6 or more) of each planar state that keep C. In canonical coordinates both cross the flow."""
    for i in range(len(states)):
        _, force_x, force_y = _potential(mu, states[i, 0], states[i, 1])
        vx = states[i, 3]
        vy = states[i, 4]
        gx = -vy - force_x  # the gradient of the Hamiltonian is (gx, gy, vx, vy)
        gy = vx - force_y
        changes[i, 0, 0] = -gy
        changes[i, 0, 1] = gx
        changes[i, 0, 3] = vy + gx
        changes[i, 0, 4] = gy - vx
        changes[i, 1, 0] = vy
        changes[i, 1, 1] = -vx
        changes[i, 1, 3] = gy - vx
        changes[i, 1, 4] = -gx - vy


@helper
def _move(mu: float, jacobi: float, changes: np.ndarray, amounts: tuple[float, float], state: np.ndarray) -> None:
    """Move a planar state by some amounts of its two changes, and put it back on the energy."""
    for k in range(6):
        state[k] += amounts[0] * changes[0, k] + amounts[1] * changes[1, k]
    for _ in range(_ENERGY_CORRECTIONS):
        potential, force_x, force_y = _potential(mu, state[0], state[1])
        squared_speed = state[3] ** 2 + state[4] ** 2
        excess = 2.0 * potential - squared_speed - jacobi
        amount = -0.5 * excess / (force_x * force_x + force_y * force_y + squared_speed)
        state[0] += amount * force_x
        state[1] += amount * force_y
        state[3] -= amount * state[3]
        state[4] -= amount * state[4]


@kernel
def move_middles(
    mu: float, jacobi: float, changes: np.ndarray, per_start: np.ndarray, steps: np.ndarray, states: np.ndarray
) -> None:
    """Move planar states (N, 6) as the steps (N, 2) of their legs' starts require."""
    for i in range(len(states)):
        a, b, c, d = matrix_at(per_start, i)
        _move(mu, jacobi, changes[i], (a * steps[i, 0] + b * steps[i, 1], c * steps[i, 0] + d * steps[i, 1]), states[i])


@helper
def _canonical_dot(a: np.ndarray, b: np.ndarray) -> float:
    """The dot product of two changes of a planar state, in the position and the momentum (vx - y, vy + x)."""
    return a[0] * b[0] + a[1] * b[1] + (a[3] - a[1]) * (b[3] - b[1]) + (a[4] + a[0]) * (b[4] + b[0])


@kernel
def vary_middles(mu: float, jacobi: float, changes: np.ndarray, variations: np.ndarray, states: np.ndarray) -> None:
    """Move planar states (N, 6) by the part of their variations (N, 7) that lies along their `changes`."""
    for i in range(len(states)):
        squared = _canonical_dot(changes[i, 0], changes[i, 0])  # the two are orthogonal, and of one length
        first = _canonical_dot(changes[i, 0], variations[i]) / squared
        second = _canonical_dot(changes[i, 1], variations[i]) / squared
        _move(mu, jacobi, changes[i], (first, second), states[i])


@helper
def _height(charted: np.ndarray, cycle: int, crossing: int) -> float:
    height = charted[cycle, crossing, 0] + SLANT * charted[cycle, crossing, 1]
    return 0.0 if math.isnan(height) else height


@kernel
def from_lowest(charted: np.ndarray, margin: float, rows: np.ndarray, owners: np.ndarray) -> int:
    """Write each cycle (M, p, 2) as a row (2 p,) that starts at its lowest crossing, and note the row's owner.

    Every crossing less than `margin` above the lowest starts another row. Returns the number of rows, which may be
    more than there is room for.
    """
    p = charted.shape[1]
    count = 0
    for owner in range(len(charted)):
        lowest = 0
        least = _height(charted, owner, 0)
        for k in range(1, p):
            height = _height(charted, owner, k)
            lowest = k if height < least else lowest
            least = min(height, least)
        for first in range(p) if margin else range(lowest, lowest + 1):
            if first != lowest and not _height(charted, owner, first) < least + margin:
                continue
            if count < len(rows):
                owners[count] = owner
                for k in range(p):
                    crossing = first + k - (p if first + k >= p else 0)
                    rows[count, 2 * k] = charted[owner, crossing, 0]
                    rows[count, 2 * k + 1] = charted[owner, crossing, 1]
            count += 1
    return count

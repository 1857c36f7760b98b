"""The boundary conditions that an end point sets on a node."""

from functools import partial

import numpy as np

from separatrix.arrays import Array
from separatrix.models.elements import Osculating, with_gradients
from separatrix.models.model import Model
from separatrix.solvers.conditions import AtNode, Condition, held_on
from separatrix.trajectories.ends.end_points import EndPoint


def _hill_radii_from_p2(model: Model, times: Array, states: Array) -> Array:
    return Osculating(model, times, states, 1).distance / model.system.hill_radius


def conditions_of_end(end: EndPoint, model: Model, node: int, example: Array) -> list[Condition]:
    """A node lies on an end point, and within its `distances_allowed`. The `example` node (7,) counts its equations."""
    conditions: list[Condition] = [held_on(end, model, node, example)]
    least, most = np.array(end.distances_allowed(model.system)) / model.system.hill_radius
    if least > 0 or np.isfinite(most):
        distance = partial(with_gradients, partial(_hill_radii_from_p2, model))
        conditions.append(AtNode(distance, node, 1, least or -np.inf, most))
    return conditions

"""Second derivatives, for Newton's method on the conditions of an optimum.

Those of a segment cost one more propagation. The flow is symplectic, so the tensor Φ′ᵀΩΦ is symmetric in all three of
its indices, and the Hessian of λ·(end) is the derivative of Φ along the one direction that Φ carries to Ω⁻¹λ.
"""

from collections.abc import Callable

import numpy as np

from separatrix.arrays import Array
from separatrix.models.model import Model

_NUDGE = 1e-7  # of a node's scales, for differences of first derivatives
_CANONICAL = np.block([[np.zeros((3, 3)), np.eye(3)], [-np.eye(3), np.zeros((3, 3))]])


def _symmetric(matrices: Array) -> Array:
    return 0.5 * (matrices + matrices.swapaxes(-1, -2))


def _nudged(nodes: Array, scales: Array) -> Array:
    """Each node (N, 7), and then it with each of its numbers changed in turn: (8 N, 7)."""
    return (nodes[:, None] + _NUDGE * scales[:, None] * np.eye(8, 7, -1)).reshape(-1, 7)


def _differences(values: Array, scales: Array) -> Array:
    """From values (N, 8, ...) at `_nudged` nodes, their derivatives (N, 7, ...)."""
    return (values[:, 1:] - values[:, :1]) / (_NUDGE * scales).reshape(-1, 7, *[1] * (values.ndim - 2))


def node_hessians(gradients_of: Callable[[Array], Array], nodes: Array, scales: Array, multipliers: Array) -> Array:
    """The Hessians (N, 7, 7) of multipliers (N, k) times a function of nodes, from its gradients (M, k, 7)."""
    gradients = gradients_of(_nudged(nodes, scales)).reshape(len(nodes), 8, -1, 7)
    return _symmetric(_differences(np.einsum("nk,nikj->nij", multipliers, gradients), scales))


def _symplectic_forms(model: Model, times: Array) -> Array:
    """Ω (N, 6, 6): the canonical form of inertial positions and velocities, in the model's coordinates."""
    inertial = model.about(times.repeat(7), np.tile(np.eye(7, 6, -1), (len(times), 1)), 1).reshape(-1, 7, 6)
    transposed = inertial[:, 1:] - inertial[:, :1]
    return transposed @ _CANONICAL @ transposed.swapaxes(1, 2)


def _rate_gradients(model: Model, nodes: Array, scales: Array, weights: Array) -> tuple[Array, Array]:
    """The rates (N, 6) at nodes, and the gradients (N, 7) of weights (N, 6) times them."""
    nudged = _nudged(nodes, scales)
    rates = model.rates(nudged[:, 0], nudged[:, 1:]).reshape(-1, 8, 6)
    return rates[:, 0], _differences(np.einsum("nij,nj->ni", rates, weights), scales)


def segment_hessians(
    model: Model,
    starts: Array,
    ends: Array,
    stm: Array,
    scales: tuple[Array, Array],
    multipliers: Array,
    *,
    planar: bool,
) -> Array:
    """The Hessians (N, 8, 8) of multipliers (N, 6) times the segments' ends: by the first node, then by the stop time.

    `starts` and `ends` (N, 7) are the segments' nodes, `scales` theirs, and `stm` (N, 6, 6) their transition matrices.
    """
    pulled_back = np.einsum("nij,ni->nj", stm, multipliers)
    directions = np.linalg.solve(_symplectic_forms(model, starts[:, 0]), pulled_back[..., None])[..., 0]
    growth = np.abs(np.einsum("nij,nj->ni", stm, directions) / scales[1][:, 1:]).max(axis=1)
    sizes = np.maximum(np.abs(directions / scales[0][:, 1:]).max(axis=1), growth)
    steps = 10 * _NUDGE / np.maximum(sizes, 1e-100)
    moved = starts.copy()
    moved[:, 1:] += steps[:, None] * directions
    changed = model.propagate(moved, ends[:, 0], stm=True, planar=planar).stm
    assert changed is not None
    along = (changed - stm) / steps[:, None, None]
    by_states = _symmetric(along.swapaxes(1, 2) @ _symplectic_forms(model, ends[:, 0]) @ stm)

    leaving, leaving_gradients = _rate_gradients(model, starts, scales[0], pulled_back)
    arriving, arriving_gradients = _rate_gradients(model, ends, scales[1], multipliers)
    start_and_state = -np.einsum("nij,nj->ni", by_states, leaving) - leaving_gradients[:, 1:]
    stop_and_state = np.einsum("nij,ni->nj", stm, arriving_gradients[:, 1:])

    hessians = np.empty((len(starts), 8, 8))
    hessians[:, 1:7, 1:7] = by_states
    hessians[:, 0, 1:7] = hessians[:, 1:7, 0] = start_and_state
    hessians[:, 7, 1:7] = hessians[:, 1:7, 7] = stop_and_state
    hessians[:, 0, 0] = -(start_and_state * leaving).sum(axis=1) - leaving_gradients[:, 0]
    hessians[:, 7, 7] = (arriving_gradients[:, 1:] * arriving).sum(axis=1) + arriving_gradients[:, 0]
    hessians[:, 0, 7] = hessians[:, 7, 0] = -(stop_and_state * leaving).sum(axis=1)
    return hessians


def track_hessians(
    model: Model, ends: Array, by_start: Array, by_stop: Array, scales: Array, multipliers: Array
) -> Array:
    """As `segment_hessians`, for segments that follow a known path to the nodes `ends` (N, 7).

    Such an end is x(s) for one number s, the time along the path, so the Hessian is (λ·x″) ∇s ∇sᵀ. The term (λ·x′) ∇²s
    is left out: λ·x′ is the cost of a longer stay, which is zero unless a bound on time binds.
    """
    speeds_squared = (by_stop**2).sum(axis=1, keepdims=True)
    gradients = np.einsum("ni,nij->nj", by_stop, by_start) / np.maximum(speeds_squared, np.finfo(float).tiny)
    gradients = np.column_stack([gradients, speeds_squared > 0])
    _, rate_gradients = _rate_gradients(model, ends, scales, multipliers)
    bending = (rate_gradients[:, 1:] * by_stop).sum(axis=1) + rate_gradients[:, 0]
    return bending[:, None, None] * gradients[:, :, None] * gradients[:, None]

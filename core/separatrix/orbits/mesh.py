"""How a periodic orbit is laid out for multiple shooting, over the part of a period that its symmetry leaves.

An orbit is a *vector* of N states, the span of time from the first to the last, and a slack. Each state is propagated
to the next; the last goes backward to meet the one before it, so that no segment ends at a close pass on a plane of
symmetry. A *mesh* holds N + 1 fractions of the span: those of the first N - 1 states, of that meeting, and 1.
"""

from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array
from separatrix.models.cr3bp import CR3BP, PLANAR_COMPONENTS
from separatrix.models.system import System
from separatrix.trajectories.periodic.stability import tidal_strength

# The components that vanish where an orbit meets its own mirror image, in a plane or about an axis.
XZ_PLANE = (1, 3, 5)
X_AXIS = (1, 2, 3)
SPAN = -2
SLACK = -1
_SLOW_PERIOD = 60.0
_LIBRATION_WIDTH = 0.2  # on either side of P2's orbit
_MESH_FREEDOM = np.linspace(-0.4, 0.4, 7)  # how far a node may move from an even mesh, in segments
_UNEVEN_COST = 1 + 8 * _MESH_FREEDOM**2  # so that it moves only for a clearly gentler place


@dataclass(frozen=True)
class Form:
    """An orbit's symmetry: the components that vanish at the first and last state. With none, the span is a period."""

    start: tuple[int, ...] = ()
    end: tuple[int, ...] = ()
    planar: bool = False

    @property
    def symmetric(self) -> bool:
        return bool(self.start)

    @property
    def parts(self) -> int:
        """The spans in a period."""
        if not self.symmetric:
            return 1
        return 2 if self.start == self.end else 4

    @property
    def components(self) -> list[int]:
        return PLANAR_COMPONENTS if self.planar else list(range(6))

    def unknowns(self, size: int) -> Array:
        """The indices in a vector of this size that are free to change."""
        of_states = np.arange(0, size + SPAN, 6)[:, None] + self.components
        return np.append(of_states, [size + SPAN, size + SLACK])


PLANAR = Form(XZ_PLANE, XZ_PLANE, planar=True)
HALO = Form(XZ_PLANE, XZ_PLANE)
AXIAL = Form(X_AXIS, X_AXIS)


def states_of(vectors: Array) -> Array:
    """The states (..., N, 6) in vectors. For one vector, or a contiguous batch, this is a view."""
    return vectors[..., :SPAN].reshape(*vectors.shape[:-1], -1, 6)


def vectors_of(states: Array, spans: Array | float, slack: float = 0.0) -> Array:
    """Vectors from states (..., N, 6) and spans (...)."""
    vectors = np.empty((*states.shape[:-2], 6 * states.shape[-2] + 2))
    vectors[..., :SPAN] = states.reshape(*states.shape[:-2], -1)
    vectors[..., SPAN] = spans
    vectors[..., SLACK] = slack
    return vectors


def node_fractions(meshes: Array) -> Array:
    """The fractions (..., N) of the span at which the states lie."""
    return np.concatenate([meshes[..., :-2], meshes[..., -1:]], axis=-1)


def even_mesh(count: int) -> Array:
    return np.linspace(0, 1, count + 1)


def scales_of(system: System, vectors: Array) -> Array:
    """What counts as a large change of each entry. A state's is set by its distance from the nearer body."""
    states = states_of(vectors)
    distances = system.distances(states)
    length = distances.min(axis=-1)
    circular_speed = length * np.sqrt((system.masses / distances**3).sum(axis=-1))
    speed = np.maximum(np.maximum(circular_speed, np.abs(states[..., 3:]).max(axis=-1)), length)
    of_states = np.empty_like(states)
    of_states[..., :3] = length[..., None]
    of_states[..., 3:] = speed[..., None]
    return vectors_of(of_states * states.shape[-2] ** 0.5, vectors[..., SPAN], slack=1.0)


def moved(system: System, form: Form, vectors: Array, changes: Array) -> Array:
    """Vectors plus linear changes. Those of a slow libration are bent round P1, so that they keep their distance.

    A straight change along P2's orbit would raise the semi-major axis, and so drift far over thousands of radians.
    """
    if form.symmetric or vectors[..., SPAN].min() < _SLOW_PERIOD or not _librates(system, states_of(vectors)):
        return vectors + changes
    states = states_of(vectors + changes).copy()
    place, velocity = _about_p1(system, states_of(vectors))
    new_place, new_velocity = _about_p1(system, states)
    turn = 1j * (new_place / place).imag
    new_place = (new_place - turn * place) * np.exp(turn) + system.centres[0]
    new_velocity = (new_velocity - turn * velocity) * np.exp(turn)
    states[..., PLANAR_COMPONENTS] = np.stack(
        [new_place.real, new_place.imag, new_velocity.real, new_velocity.imag], -1
    )
    return vectors_of(states, vectors[..., SPAN] + changes[..., SPAN])


def _librates(system: System, states: Array) -> bool:
    return bool(np.abs(system.distances(states)[..., 0] - 1).max() < _LIBRATION_WIDTH)


def _about_p1(system: System, states: Array) -> tuple[Array, Array]:
    """Position and velocity in the plane, as complex numbers."""
    return states[..., 0] - system.centres[0] + 1j * states[..., 1], states[..., 3] + 1j * states[..., 4]


def jacobi_rows(system: System, vectors: Array) -> Array:
    """The derivative of C by the entries of vectors (M, size), taken at the gentlest state."""
    states = states_of(vectors)
    gentlest = np.arange(len(states)), tidal_strength(system, states).argmin(axis=1)
    rows = np.zeros_like(states)
    rows[gentlest] = system.jacobi_gradient(states[gentlest])
    return vectors_of(rows, 0.0)


def advanced(system: System, states: Array, durations: Array, tolerance: float | None = None) -> Array:
    """States (..., 6) after durations (...)."""
    nodes = np.zeros((durations.size, 7))
    nodes[:, 1:] = states.reshape(-1, 6)
    return CR3BP(system).propagate(nodes, durations.ravel(), tolerance).states.reshape(states.shape)


def states_at(system: System, meshes: Array, vectors: Array, fractions: Array) -> Array:
    """The states (M, K, 6) at fractions (M, K) of the spans, each propagated from the nearest node."""
    apart = fractions[..., None] - node_fractions(meshes)[:, None]
    nearest = np.abs(apart).argmin(axis=-1)[..., None]
    starts = np.take_along_axis(states_of(vectors), nearest, axis=1)
    durations = np.take_along_axis(apart, nearest, axis=2)[..., 0] * vectors[:, SPAN, None]
    return advanced(system, starts, durations)


def remeshed(system: System, meshes: Array, vectors: Array, new_meshes: Array) -> Array:
    """The same orbits as vectors on other meshes."""
    return vectors_of(states_at(system, meshes, vectors, node_fractions(new_meshes)), vectors[:, SPAN])


def gentle_meshes(system: System, form: Form, meshes: Array, vectors: Array, count: int) -> Array:
    """Meshes for `count` states, nearly even but away from close passes. Without symmetry they may start off 0."""
    choices = (np.arange(count)[:, None] + _MESH_FREEDOM) / count
    states = states_at(system, meshes, vectors, np.tile(choices.ravel(), (len(vectors), 1)))
    costs = tidal_strength(system, states).reshape(-1, *choices.shape) * _UNEVEN_COST
    fractions = choices[np.arange(count), costs.argmin(axis=-1)]
    if form.symmetric:
        fractions[:, 0] = 0.0
    return np.column_stack([fractions, fractions[:, 0] + 1])


def along_nodes(system: System, form: Form, nodes: Array, count: int) -> tuple[Array, Array]:
    """Gentle meshes and vectors of `count` states, for spans that are known by nodes (M, K, 7) from time 0."""
    meshes, vectors = _as_vectors(nodes[..., 0], nodes[..., 1:], nodes[:, -1, 0])
    gentle = gentle_meshes(system, form, meshes, vectors, count)
    return gentle - gentle[:, :1], remeshed(system, meshes, vectors, gentle)


def along_paths(system: System, form: Form, states: Array, spans: Array, count: int) -> tuple[Array, Array]:
    """The same from first states (M, 6), which stay first. A whole period is reached from both of its ends."""
    times = np.zeros((len(states), 1)) if form.symmetric else spans[:, None] * (0.0, 1.0)
    meshes, vectors = _as_vectors(times, states[:, None].repeat(times.shape[1], axis=1), spans)
    gentle = gentle_meshes(system, form, meshes, vectors, count)
    gentle[:, [0, -1]] = 0.0, 1.0
    return gentle, remeshed(system, meshes, vectors, gentle)


def _as_vectors(times: Array, states: Array, spans: Array) -> tuple[Array, Array]:
    """For `states_at` alone, which reads no meeting point."""
    return np.insert(times / spans[:, None], -1, np.nan, axis=1), vectors_of(states, spans)

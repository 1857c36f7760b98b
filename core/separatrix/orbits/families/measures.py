"""Whole orbits from the parts that their symmetry leaves, and what is measured on them, many at a time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array, starts_of
from separatrix.models.cr3bp import CR3BP
from separatrix.models.engine import REFINE, SURVEY
from separatrix.models.system import System
from separatrix.orbits.families.members import ROW, STATE, Member
from separatrix.orbits.mesh import SPAN, Form, advanced, node_fractions, states_of
from separatrix.trajectories.periodic.stability import TESTS, stability_of, tidal_strength

_DEEP = (0.02, 0.03)  # from P1, and in Hill radii from P2: a node nearer than this would spoil the monodromy
_SAMPLES_PER_STEP = 4
_SAMPLING_ERROR = 10 * SURVEY
_REACH = (1e-6, 0.3)  # the bounds on one Newton step in time, towards an extreme
_NEWTON_STEPS = 3


@dataclass(frozen=True)
class Measured:
    """M orbits.

    Attributes
    ----------
    rows : ndarray of ROW, shape (M,)
    nodes : ndarray, shape (M, K, 7)
        They may repeat one, to keep the array even.
    residuals : ndarray, shape (M,)
        Infinite for an orbit that did not converge.
    tests : ndarray, shape (M, 5)
        Those for bifurcations.
    """

    rows: Array
    nodes: Array
    residuals: Array
    tests: Array

    def member(self, system: System, family: str, index: int) -> Member:
        nodes = self.nodes[index]
        distinct = np.diff(nodes[:, 0], prepend=-1) > 0
        return Member(system, family, self.rows[index].copy(), nodes[distinct], float(self.residuals[index]))


@dataclass(frozen=True)
class Listing:
    """The `rows`, `residuals` and `tests` of those among many measured orbits that converged, in order of place."""

    rows: Array
    residuals: Array
    tests: Array

    @classmethod
    def of(cls, parts: Iterable[Measured | Listing]) -> Listing:
        parts = [cls(np.empty(0, ROW), np.empty(0), np.empty((0, len(TESTS)))), *parts]
        rows = np.concatenate([part.rows for part in parts])
        residuals = np.concatenate([part.residuals for part in parts])
        tests = np.concatenate([part.tests for part in parts])
        converged = np.flatnonzero(np.isfinite(residuals))
        _, order = np.unique(rows["place"][converged], return_index=True)
        kept = converged[order]
        return cls(rows[kept], residuals[kept], tests[kept])


def measure(system: System, form: Form, meshes: Array, vectors: Array, places: Array) -> Measured:
    """Verify orbits over their whole periods, and fill in their rows."""
    model = CR3BP(system)
    total = len(vectors)
    nodes = _whole(system, form, meshes, vectors)
    starts = nodes[:, :-1].reshape(-1, 7)
    ends = nodes[:, 1:].reshape(-1, 7)
    segments = model.propagate(starts, ends[:, 0], stm=True)
    assert segments.stm is not None
    stability = stability_of(system, nodes[:, :-1, 1:], segments.stm.reshape(total, -1, 6, 6), planar=form.planar)
    least_distance = segments.least_distance.reshape(total, -1, 2).min(axis=1)

    ends_of_span = states_of(vectors)[:, [0, -1]]
    gentler = (tidal_strength(system, ends_of_span) * (1, 2)).argmin(axis=1)  # the first, unless the last is clearly so
    states = ends_of_span[np.arange(total), gentler]

    rows = np.empty(total, ROW)
    for name, values in zip(STATE, states.T, strict=True):
        rows[name] = values
    rows["jacobi"] = system.jacobi(states)
    rows["period"] = nodes[:, -1, 0]
    rows["stability_index"] = stability.indices
    for pair, multipliers in enumerate(stability.multipliers.T, 1):
        rows[f"multiplier_{pair}_real"] = multipliers.real
        rows[f"multiplier_{pair}_imag"] = multipliers.imag
    for axis, amplitudes in zip("xyz", _amplitudes(system, form, meshes, vectors), strict=True):
        rows[f"{axis}_amplitude_km"] = amplitudes * system.length_km
    rows["periapsis_km"] = least_distance[:, 1] * system.length_km
    rows["altitude_p1_km"], rows["altitude_p2_km"] = system.altitudes_km(least_distance).T
    rows["place"] = places
    return Measured(rows, nodes, model.residuals(starts, ends).reshape(total, -1).max(axis=1), stability.tests)


def _whole(system: System, form: Form, meshes: Array, vectors: Array) -> Array:
    """The nodes of whole periods, from time 0."""
    times = node_fractions(meshes) * vectors[:, SPAN, None]
    nodes = np.dstack([times, states_of(vectors)])
    for zeros in (form.end, form.start)[: form.parts // 2]:
        mirrored = nodes[:, -2::-1].copy()
        mirrored[..., 0] = 2 * nodes[:, -1:, 0] - mirrored[..., 0]
        mirrored[..., np.add(zeros, 1)] *= -1
        nodes = np.concatenate([nodes, mirrored], axis=1)
    if form.symmetric:  # a deep node on a plane of symmetry gives way to a copy of the next
        on_plane = np.arange(nodes.shape[1] - 1) % (times.shape[1] - 1) == 0
        deep = (system.distances(nodes[:, :-1, 1:]) < np.multiply(_DEEP, (1, system.hill_radius))).any(axis=-1)
        orbits, indices = np.nonzero(deep & on_plane)
        nodes[orbits, indices] = nodes[orbits, indices + 1]
    nodes[:, :-1, 0] -= nodes[:, :1, 0].copy()
    nodes[:, -1, 1:] = nodes[:, 0, 1:]
    return nodes


def _amplitudes(system: System, form: Form, meshes: Array, vectors: Array) -> tuple[Array, Array, Array]:
    """Half the extents in x and y, and the greatest |z|. Mirror images add nothing to the span but the sign of y."""
    total = len(vectors)
    durations = np.diff(meshes) * vectors[:, SPAN, None]
    durations[:, -1] *= -1
    starts = np.zeros((durations.size, 7))
    starts[:, 1:] = states_of(vectors).reshape(-1, 6)
    samples = CR3BP(system).sample(starts, durations.ravel(), _SAMPLES_PER_STEP, SURVEY)
    orbits = samples.owners // durations.shape[1]
    firsts = starts_of(np.bincount(orbits, minlength=total))

    x, y, z = samples.states[:, :3].T
    wanted = [(0, -x), (0, x), *([(1, np.abs(y))] if form.symmetric else [(1, -y), (1, y)])]
    wanted += [] if form.planar else [(2, np.abs(z))]
    best = np.concatenate([_largest(values, orbits, firsts) for _, values in wanted])
    axes = np.repeat([axis for axis, _ in wanted], total)
    sampled = np.concatenate([values[rows] for (_, values), rows in zip(wanted, best.reshape(-1, total), strict=True)])
    signs = np.where(sampled == samples.states[best, axes], 1.0, -1.0)

    # Each extreme is now found among samples; Newton's method on the velocity makes it exact.
    states = advanced(system, starts[samples.owners[best], 1:], samples.times[best], REFINE)
    reach = np.abs(np.diff(samples.times, append=0))[best].clip(*_REACH)
    each = np.arange(len(best))
    for _ in range(_NEWTON_STEPS):
        curvature = np.maximum(-signs * system.rates(states)[each, 3 + axes], 1e-30)
        states = advanced(system, states, np.clip(signs * states[each, 3 + axes] / curvature, -reach, reach), REFINE)
    extremes = np.maximum(signs * states[each, axes], sampled - _SAMPLING_ERROR)
    means = [extremes[axes == axis].reshape(-1, total).mean(axis=0) for axis in np.unique(axes)]
    return means[0], means[1], np.zeros(total) if form.planar else means[2]


def _largest(values: Array, owners: Array, firsts: Array) -> Array:
    """The index of the largest value of each owner."""
    values = np.nan_to_num(values, nan=-np.inf)
    ties = np.flatnonzero(values == np.maximum.reduceat(values, firsts)[owners])
    _, first_ties = np.unique(owners[ties], return_index=True)
    return ties[first_ties]

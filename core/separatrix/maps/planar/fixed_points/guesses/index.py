"""The Poincaré index of cells: how often the displacement P^p(x) - x turns along a cell's border.

The planning paper, sections 5.2 and 5.3. Each edge of the lattice is sampled once for the cells on both sides, and
halved until the displacement turns slowly. Across a discontinuity of the map, the integral is taken piecewise (Eq. 9).
"""

from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array, angle_between, norm, owners_of, places_of
from separatrix.maps.planar.fixed_points.guesses.mesh import Mesh
from separatrix.maps.planar.fixed_points.survey import Survey

WIDEST_TURN = 0.6 * np.pi  # between two samples: safely below the half turn at which its sense is lost
_APART = 0.2  # in the chart: images further apart are on different sheets if their legs differ in kind
_SAME_KIND = 1e-9
_PROBE = np.dtype([("point", float, 2), ("displacement", float, 2), ("kind", float)])


@dataclass(frozen=True)
class CellIndices:
    """Two sums of the turns of the displacement round each cell. Without a discontinuity they are one whole number."""

    piecewise: Array  # the paper's: the jumps at discontinuities are left out
    closed: Array  # each jump is taken the short way round, which makes a whole number again
    discontinuous: Array

    @property
    def promising(self) -> Array:
        """The cells in which either sum is nearer to a whole turn than to none.

        A discontinuity can hide most of a saddle's turn from the first sum. The second restores it where the jump is
        less than half a turn. A false alarm costs only a guess.
        """
        return (np.abs(self.piecewise) > 0.5) | (np.abs(self.closed) > 0.5)


def _probe(survey: Survey, points: Array, p: int) -> Array:
    """Each point with its displacement in the chart, and a number for the kind of its legs.

    The kind changes when a leg gains a tangency with the section or a return changes sides of a primary.
    """
    pmap = survey.pmap
    reached = survey.iterate(points, p, windings=True)
    assert reached.turns is not None
    sides = np.searchsorted(pmap.section.poles(pmap.system), np.column_stack([points[:, 0], reached.points[..., 0]]))
    incommensurable = np.sqrt(np.arange(2, 2 * p + 3) + np.pi)
    probes = np.empty(len(points), _PROBE)
    probes["point"] = points
    probes["displacement"] = pmap.chart(reached.points[:, -1]) - pmap.chart(points)
    probes["kind"] = np.column_stack([reached.turns, sides]) @ incommensurable
    return probes


def _edge_turns(survey: Survey, mesh: Mesh, edges: Array, p: int, shortest: float) -> Array:
    """For lattice edges (E, 2, 2): the piecewise turn along each, the turn across its jumps, and their number."""
    vertices, ends = np.unique(edges.reshape(-1, 2), axis=0, return_inverse=True)
    first, last = _probe(survey, mesh.points(vertices), p)[ends.reshape(-1, 2).T]
    owners = np.arange(len(edges))
    totals = np.zeros((len(edges), 3))
    while len(owners):
        turns = angle_between(first["displacement"], last["displacement"])
        same_kind = np.abs(first["kind"] - last["kind"]) < _SAME_KIND
        jumps = ~same_kind & ~(norm(first["displacement"] - last["displacement"]) < _APART)
        lost = np.isnan(first["displacement"][:, 0]) & np.isnan(last["displacement"][:, 0])
        halved = (jumps | (np.abs(turns) > WIDEST_TURN)) & ~lost & (norm(last["point"] - first["point"]) > shortest)
        turns = np.nan_to_num(turns)
        np.add.at(totals, owners[~halved], np.column_stack([turns * ~jumps, turns * jumps, jumps])[~halved])
        middle = _probe(survey, 0.5 * (first["point"][halved] + last["point"][halved]), p)
        first = np.concatenate([first[halved], middle])
        last = np.concatenate([middle, last[halved]])
        owners = np.tile(owners[halved], 2)
    return totals


def cell_indices(survey: Survey, mesh: Mesh, cells: Array, p: int, shortest: float) -> CellIndices:
    """The index for period p of cells (K, 3). No stretch of an edge shorter than `shortest` is halved."""
    along = places_of(cells[:, 2])
    i, j, side = cells[owners_of(cells[:, 2])].T
    # Bottom, right, top and left. Every lattice edge is keyed by its lower left end and whether it is upright.
    columns = np.r_[i + along, i + side, i + along, i]
    rows = np.r_[j, j + along, j + side, j + along]
    upright = np.repeat([0, 1, 0, 1], len(along))
    sense = np.repeat([1, 1, -1, -1], len(along))
    owners = np.tile(owners_of(cells[:, 2]), 4)
    keys, shared = np.unique(np.column_stack([columns, rows, upright]), axis=0, return_inverse=True)
    edges = np.stack([keys[:, :2], keys[:, :2] + np.eye(2, dtype=int)[keys[:, 2]]], axis=1)
    smooth, across_jumps, jumps = _edge_turns(survey, mesh, edges, p, shortest)[shared.ravel()].T
    return CellIndices(
        piecewise=np.bincount(owners, sense * smooth, len(cells)) / (2 * np.pi),
        closed=np.bincount(owners, sense * (smooth + across_jumps), len(cells)) / (2 * np.pi),
        discontinuous=np.bincount(owners, jumps, len(cells)) > 0,
    )

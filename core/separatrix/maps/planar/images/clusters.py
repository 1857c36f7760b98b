"""Group the crossings of an apsis map by the shape of the trajectories that follow (Bosanac, 2019, Eq. 4 and 5)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from separatrix.arrays import Array
from separatrix.errors import InputError, require_count, require_number
from separatrix.maps.planar.apsis import Apsis
from separatrix.maps.planar.images.density import labels_of
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.window import Window
from separatrix.models import engine
from separatrix.models.cr3bp import CR3BP
from separatrix.models.engine import EITHER, EXACT, Event, Status
from separatrix.models.system import System
from separatrix.runner import Runner, slices

MOST_SEEDS = 10_000_000
MOST_APSIS_RETURNS = 20
_TOLERANCE = 1e-9
_LONGEST_WAIT = 20.0  # between two apses
_ABSENT = 10.0  # the time of an apsis that is never reached, which sets its trajectory far from the others
_SEEDS_PER_CHUNK = 2000
_IMPACT = 3  # the last of the fates
_STEPS_PER_SEGMENT = 3
_JUDGES = 1000  # a medoid is the member nearest, on average, to this many of its cluster


@dataclass(frozen=True, eq=False)
class Descriptions:
    """The N allowed seeds of a grid, and the features of the M that return at least once.

    Attributes
    ----------
    pmap : PoincareMap
    window : Window
    grid : tuple of two int
    layers : tuple of (float, float)
        The Jacobi constant and the nondimensional z of each layer of seeds.
    cells : ndarray, shape (N, 3)
        The layer, row and column of each seed.
    states : ndarray, shape (N, 6)
    durations : ndarray, shape (N,)
        For which each was followed, nondimensional.
    fates : ndarray, shape (N,)
        Indices into `fate_names`.
    described : ndarray, shape (M,)
        Indices of seeds.
    features : ndarray, shape (M, k)
        Six numbers for each apsis; eight if there are spatial seeds.
    """

    pmap: PoincareMap = field(repr=False)
    window: Window
    grid: tuple[int, int]
    layers: tuple[tuple[float, float], ...]
    cells: Array = field(repr=False)
    states: Array = field(repr=False)
    durations: Array = field(repr=False)
    fates: Array = field(repr=False)
    described: Array = field(repr=False)
    features: Array = field(repr=False)

    @property
    def fate_names(self) -> tuple[str, ...]:
        first, second = _gateways(self.pmap.section.event.body)
        return "stays", f"leaves by L{first + 1}", f"leaves by L{second + 1}", "impact"

    def nodes(self, seed: int) -> Array:
        """The nodes (n, 7) of the trajectory that was described, propagated again exactly."""
        start = np.r_[0.0, self.states[seed]]
        nodes = CR3BP(self.pmap.system).sample(start[None], self.durations[[seed]], 1, EXACT).nodes
        return np.vstack([nodes[:-1:_STEPS_PER_SEGMENT], nodes[-1]])


def _gateways(body: int | None) -> tuple[int, int]:
    """The Lagrange points to the left and to the right of a body."""
    return (0, 1) if body else (2, 0)


def _describe(
    system: System, body: int, states: Array, returns: int, spatial: bool
) -> tuple[Array, Array, Array, Array]:
    """Durations, fates, which seeds return, and the features of those."""
    energies = system.jacobi(states)
    run = engine.run(
        system,
        states,
        energies,
        _LONGEST_WAIT,
        _TOLERANCE,
        capacity=2 * returns,
        event=Event(direction=EITHER, body=body),
        stop_at_surface=True,
        spatial=spatial,
    )
    durations = np.fmax.reduce(run.times, axis=1, initial=0.0)
    fates = _IMPACT * (run.status == Status.IMPACT)
    for fate, (point, outward) in enumerate(zip(_gateways(body), (-1, 1), strict=True), 1):
        gate = Event((1.0, 0.0, 0.0), system.lagrange_points[point, 0], outward)
        left = engine.run(system, states, energies, durations, _TOLERANCE, capacity=1, event=gate, spatial=spatial)
        durations = np.where(left.count, left.times[:, 0], durations)
        fates = np.where(left.count, fate, fates)
    returned = run.times[:, 1] <= durations
    times = np.pad(run.times[returned, :-1], ((0, 0), (1, 0))) / durations[returned, None]
    apses = np.concatenate([states[returned, None], run.states[returned, :-1]], axis=1)
    momenta = system.offsets(apses[..., 0])[body] * apses[..., 4] - apses[..., 1] * apses[..., 3]
    senses = np.sign(momenta) / times.shape[1]
    features = np.dstack([times, apses if spatial else apses[..., [0, 1, 3, 4]], senses])
    features[~(times <= 1)] = _ABSENT * np.eye(features.shape[2])[0]
    return durations, fates.astype(np.int8), returned, features.reshape(len(times), np.prod(features.shape[1:]))


def describe_map(
    pmap: PoincareMap,
    window: Sequence[float],
    grid: tuple[int, int] = (400, 400),
    returns: int = 3,
    *,
    jacobi: Sequence[float] = (),
    heights: Sequence[float] = (0.0,),
    runner: Runner | None = None,
) -> Descriptions:
    """Follow a grid of apses for some returns, or to a gateway or a surface, and describe each by its apses.

    Parameters
    ----------
    pmap : PoincareMap
        On a section of apses.
    window : sequence of four float
    grid : tuple of two int
        Seeds across and up.
    returns : int
    jacobi : sequence of float
        Several energies, in the place of the map's.
    heights : sequence of float
        Nondimensional values of z, which lift the seeds out of the plane.
    runner : Runner, optional

    Returns
    -------
    Descriptions
    """
    section = pmap.section
    system = pmap.system
    window = Window.of(window)
    runner = runner or Runner()
    if not (isinstance(section, Apsis) and pmap.is_flow):
        raise InputError("clustering needs a map of periapses or apoapses of the true flow")
    require_count("returns", returns, 1, MOST_APSIS_RETURNS)
    layers = tuple(
        (require_number("jacobi", c), require_number("height", z)) for c in jacobi or [pmap.jacobi] for z in heights
    )
    sides = [require_count("each side of grid", side, 2, MOST_SEEDS) for side in grid]
    require_count("the number of seeds", sides[0] * sides[1] * len(layers), 1, MOST_SEEDS)
    points = window.at(np.stack(np.meshgrid(*(np.linspace(0, 1, side) for side in sides)), axis=-1))
    found = []
    for layer, (energy, height) in enumerate(layers):
        with np.errstate(all="ignore"):
            states = section.states_at(system, energy, section.offsets_of(system, energy, points), height)
        allowed = np.isfinite(states).all(axis=2)
        found.append((np.pad(np.argwhere(allowed), ((0, 0), (1, 0)), constant_values=layer), states[allowed]))
    cells, states = map(np.concatenate, zip(*found, strict=True))
    if not len(states):
        raise InputError(f"the window {list(window)} holds no {section.kind} at this energy")
    pieces = slices(len(states), _SEEDS_PER_CHUNK)
    parts = []
    for part in runner.map(_describe, ((system, section.place, states[s], returns, any(heights)) for s in pieces)):
        parts.append(part)
        runner.report("Describing seeds", len(parts) / len(pieces))
    durations, fates, returned, features = map(np.concatenate, zip(*parts, strict=True))
    return Descriptions(pmap, window, grid, layers, cells, states, durations, fates, np.flatnonzero(returned), features)


@dataclass(frozen=True, eq=False)
class Clusters:
    """Seeds grouped by the shape of their trajectories.

    Attributes
    ----------
    descriptions : Descriptions
    labels : ndarray, shape (M,)
        The cluster of each described seed, numbered from 0 by falling size; -1 is noise.
    """

    descriptions: Descriptions
    labels: Array = field(repr=False)

    def __len__(self) -> int:
        return int(self.labels.max()) + 1

    @property
    def noise(self) -> int:
        """The number of seeds in no cluster."""
        return int((self.labels < 0).sum())

    @property
    def sizes(self) -> Array:
        """The number of seeds in each cluster."""
        return np.bincount(self.labels[self.labels >= 0])

    @property
    def summary(self) -> str:
        total = len(self.labels)
        return f"{total:,} points: {len(self)} clusters, and {self.noise:,} ({self.noise / total:.1%}) are noise"

    @cached_property
    def medoids(self) -> list[int]:
        """The seed that best stands for each cluster."""
        found = []
        for members in (np.flatnonzero(self.labels == label) for label in range(len(self))):
            tried = members[:: (len(members) - 1) // _JUDGES + 1]
            features = self.descriptions.features[tried]
            found.append(int(self.descriptions.described[tried[cdist(features, features).sum(axis=1).argmin()]]))
        return found


def cluster(
    descriptions: Descriptions, min_cluster_size: int = 200, min_samples: int = 5, *, runner: Runner | None = None
) -> Clusters:
    """Group described seeds by HDBSCAN. Nothing is propagated again.

    Parameters
    ----------
    descriptions : Descriptions
    min_cluster_size : int
    min_samples : int
        Counted as in the hdbscan package.
    runner : Runner, optional

    Returns
    -------
    Clusters
    """
    features = descriptions.features
    require_count("min_cluster_size", min_cluster_size, 2, MOST_SEEDS)
    if len(features) <= max(min_cluster_size, require_count("min_samples", min_samples, 1, 1000)):
        raise InputError(f"only {len(features):,} seeds return, too few for these sizes; use a finer grid")
    return Clusters(descriptions, labels_of(features, min_cluster_size, min_samples, runner or Runner()))

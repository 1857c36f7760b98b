"""The search for periodic orbits: rounds of every method, short and weakly unstable orbits first."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_count, require_number, require_positive, unknown_name
from separatrix.maps.planar.fixed_points.census import Census
from separatrix.maps.planar.fixed_points.completeness import completeness
from separatrix.maps.planar.fixed_points.guesses.cells import fitted_guesses, six_line_guesses
from separatrix.maps.planar.fixed_points.guesses.index import cell_indices
from separatrix.maps.planar.fixed_points.guesses.joining import Joining
from separatrix.maps.planar.fixed_points.guesses.mesh import Mesh, sample_mesh
from separatrix.maps.planar.fixed_points.guesses.recurrence import recurrent_guesses
from separatrix.maps.planar.fixed_points.guesses.symmetry import brief_guesses, symmetric_guesses
from separatrix.maps.planar.fixed_points.guesses.twins import Twins
from separatrix.maps.planar.fixed_points.orbit import OrbitSet, PeriodicOrbit
from separatrix.maps.planar.fixed_points.record import WEAKLY_UNSTABLE, SearchRecord
from separatrix.maps.planar.fixed_points.solving.shooting import shoot_in_turn
from separatrix.maps.planar.fixed_points.survey import Survey
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.progressive import last_of
from separatrix.maps.window import Window
from separatrix.runner import Runner, slices

METHODS = ("index", "symmetry", "close-return", "joining")
LONGEST_PERIOD = 64
MOST_EFFORT = 100.0
_STEPS_AT_EFFORT_1 = 3.5e8
_EFFORT_POWER = 0.77  # a short search has no store of known orbits to draw on, and needs more steps for its effort
_ROUND = 3e7  # steps: a few seconds, after which new orbits are shown and become material for the next round
_FEWEST_ROUNDS = 11
_INDEX_FRACTION = 0.02  # of the work, when the index method runs beside the others
_WEAK = 2 * WEAKLY_UNSTABLE  # the index of a guess is rough
_TWINNED = 4 * WEAKLY_UNSTABLE  # the twin of a weakly unstable orbit may have several times its index
_DRY = 0.004  # the search ends early when a whole turn of its rounds adds less than this fraction
_TELLING = 0.5  # a further search with less than this fraction of the work so far leaves the estimates as they are
_THOROUGH_EFFORT = 0.05  # a shorter search has no closing rounds: it has too few orbits for them to draw on
_CLOSING_FRACTION = 0.7  # of the work before them
_CLOSING_INDICES = (3e4, _WEAK, 1.2e4)
_FEW_CROSSINGS = (5, 3, 6, 5)  # at most, in turn: among longer chains, the short ones are seldom tried
_GLIMPSE_STEPS = 1e5
_GLIMPSE_PERIOD = 3
_CELLS_PER_BATCH = 2000
_COST_OF_A_CELL_GUESS = 100  # in plain returns for each crossing
_MOST_LATTICE_CELLS = 4096  # on a side


@dataclass(frozen=True)
class CellSettings:
    """The settings of the index method. The defaults are those of the planning paper's first trial.

    Parameters
    ----------
    grid : tuple of two int
        The cells across and up the window.
    levels : int
        How often a cell may be split into four.
    returns : int
        Over which winding numbers are taken.
    shortest_edge : float, optional
        No shorter stretch of an edge is halved. By default a sixteenth of the smallest cell's width.
    """

    grid: tuple[int, int] = (24, 16)
    levels: int = 3
    returns: int = 50
    shortest_edge: float | None = None

    def __post_init__(self) -> None:
        levels = require_count("levels", self.levels, 0, 8)
        for count in self.grid:
            require_count("each side of grid", count, 1, _MOST_LATTICE_CELLS >> levels)
        require_count("returns", self.returns, 3, 10_000)
        if self.shortest_edge is not None:
            require_positive("shortest_edge", self.shortest_edge)


def _weakly_unstable(orbits: list[PeriodicOrbit]) -> int:
    return sum(abs(orbit.planar_index) <= WEAKLY_UNSTABLE for orbit in orbits)


@dataclass
class Search:
    """A search in progress. Iterating over it does the work, and gives the orbits found so far after each round.

    If the `known` orbits are the result of an earlier search, it goes on from where that stopped.
    """

    pmap: PoincareMap
    window: Sequence[float]
    max_period: int = 12
    effort: float = 1.0
    max_index: float = 1e6
    methods: Sequence[str] = METHODS
    cells: CellSettings = field(default_factory=CellSettings)
    known: Iterable[PeriodicOrbit] = ()
    runner: Runner = field(default_factory=Runner)
    mesh: Mesh | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        window = Window.of(self.window)
        known = list(self.known)
        self._earlier = self.known.search if isinstance(self.known, OrbitSet) else SearchRecord()
        require_count("max_period", self.max_period, 1, LONGEST_PERIOD)
        require_number("max_index", self.max_index, 1, 1e9)
        for method in self.methods:
            if method not in METHODS:
                raise unknown_name("method", method, METHODS)
        if any((orbit.system, orbit.jacobi) != (self.pmap.system, self.pmap.jacobi) for orbit in known):
            raise InputError("the known orbits belong to another system or Jacobi constant")
        self.pmap.require_allowed(window)
        self._budget = _STEPS_AT_EFFORT_1 * require_positive("effort", self.effort, MOST_EFFORT) ** _EFFORT_POWER
        self._round_size = min(_ROUND, self._budget / _FEWEST_ROUNDS)
        self._survey = Survey(self.pmap, window, self.max_period, self.runner, seed=len(known) + self._earlier.steps)
        self._census = Census(self._survey, self.max_index, known)
        self._joiner = Joining(self._census)
        self._twins = Twins(self._census, min(_TWINNED, self.max_index))
        self._catches: list[int] = []  # the new orbits of each full round of joining
        self._weak_catches: list[int] = []

    @property
    def record(self) -> SearchRecord:
        """Of this search so far, together with the earlier ones."""
        earlier = self._earlier
        record = replace(
            earlier,
            steps=earlier.steps + self._survey.spent,
            unconverged=earlier.unconverged + self._census.unconverged,
        )
        if self._budget < _TELLING * earlier.steps:
            return record
        orbits = self._census.orbits
        large = self._round_size == _ROUND
        whole = completeness(self._catches, len(orbits), large_rounds=large)
        weak = completeness(self._weak_catches, _weakly_unstable(orbits), large_rounds=large)
        return replace(
            record,
            completeness=whole or earlier.completeness,
            weak_completeness=weak or earlier.weak_completeness,
        )

    def __iter__(self) -> Iterator[OrbitSet]:
        thorough = "joining" in self.methods and self.effort >= _THOROUGH_EFFORT
        total = self._budget * (1 + _CLOSING_FRACTION * thorough)
        for _ in self._rounds():
            yield self._so_far(total)
            if self._survey.spent >= self._budget:
                break
        if thorough:
            for _ in self._closing():
                yield self._so_far(total)

    def _so_far(self, total: float) -> OrbitSet:
        self.runner.report(f"Finding orbits: {len(self._census.orbits):,}", self._survey.spent / total)
        return OrbitSet(self._census.orbits, self.record)

    def _closing(self) -> Iterator[None]:
        """Rounds for the weakly unstable orbits alone, now that there are many others to take pieces from.

        The last ones to be found owe their small index to a cancellation, which their guesses do not show. So these
        rounds also try guesses with a larger index. Many have few crossings and very sensitive legs, and get
        rounds of their own.
        """
        stop = self._survey.spent + _CLOSING_FRACTION * self._budget
        for max_index, few in zip(cycle(_CLOSING_INDICES), cycle(_FEW_CROSSINGS)):
            self._twins.run()
            before = len(self._census.orbits)
            self._joining(0.4 * self._round_size, self.max_period, max_index)
            self._joining(0.3 * self._round_size, min(self.max_period, few), max(_CLOSING_INDICES))
            dry = max_index == max(_CLOSING_INDICES) and len(self._census.orbits) == before
            if dry or self._survey.spent >= stop:
                break
            yield None
        self._twins.run()
        yield None

    def _rounds(self) -> Iterator[None]:
        size = self._round_size
        going_on = self._earlier.steps >= size * _FEWEST_ROUNDS  # the opening would then find only what is known
        if not going_on:
            yield from self._opening(size)
        while True:
            before = len(self._census.orbits)
            for one_round in self._turn(size, symmetry_last=going_on):
                one_round()
                yield None
            if len(self._census.orbits) <= before * (1 + _DRY):
                return
            going_on = True

    def _opening(self, size: float) -> Iterator[None]:
        longest = self.max_period
        if "symmetry" in self.methods:
            self._census.shoot(brief_guesses(self._survey), "symmetry")
        for p, fraction in ((min(longest, 4), 0.1), (longest, 0.3)):
            self._symmetry(fraction * size, p)
            self._close_returns(fraction * size, p)
            yield None
        self._joining(0.5 * size, longest, _WEAK)
        yield None
        if "index" in self.methods:
            yield from self._index(self._budget * (1 if set(self.methods) == {"index"} else _INDEX_FRACTION))

    def _turn(self, size: float, *, symmetry_last: bool) -> list[Callable[[], None]]:
        """The rounds that repeat. Orbits that are short or weakly unstable are few, and get rounds of their own."""
        longest = self.max_period
        short = min(longest, 4)
        middling = min(longest, max(7, longest // 2))
        rounds: list[Callable[[], None]] = [
            partial(self._joining, 0.5 * size, longest, _WEAK),
            partial(self._joining, 0.7 * size, longest, 1e5),
            partial(self._joining, size, longest, self.max_index),
            partial(self._joining, 0.6 * size, middling, self.max_index),
            partial(self._joining, size, longest, self.max_index),
            partial(self._joining, 0.3 * size, short, self.max_index),
            partial(self._close_returns, 0.15 * size, longest),
            partial(self._joining, size, longest, self.max_index),
        ]
        # Only a finer scan of the symmetry line finds much that the last one missed, and that is dear.
        if symmetry_last:
            rounds.append(partial(self._symmetry, 2.5 * size, longest))
        else:
            rounds.insert(2, partial(self._symmetry, 1.2 * size, longest))
        return rounds

    def _symmetry(self, steps: float, longest: int) -> None:
        if "symmetry" in self.methods:
            self._census.shoot(symmetric_guesses(self._survey, steps, longest), "symmetry")

    def _close_returns(self, steps: float, longest: int) -> None:
        if "close-return" in self.methods:
            self._census.shoot(recurrent_guesses(self._survey, steps, longest), "close-return")

    def _joining(self, steps: float, longest: int, max_index: float) -> None:
        if "joining" not in self.methods:
            return
        before = len(self._census.orbits)
        self._joiner.run(steps, longest, min(max_index, self.max_index))
        new = self._census.orbits[before:]
        if longest == self.max_period:
            self._weak_catches.append(_weakly_unstable(new))
            if steps == self._round_size:
                self._catches.append(len(new))

    def _index(self, steps: float) -> Iterator[None]:
        """The papers' method, one period after another. The mesh is made coarser if it alone would cost too much."""
        survey = self._survey
        settings = self.cells
        stop = survey.spent + steps
        levels = settings.levels
        while levels and np.prod(settings.grid) * 4**levels * settings.returns > survey.legs(steps):
            levels -= 1
        mesh = self.mesh = sample_mesh(survey, settings.grid, levels, settings.returns)
        shortest = settings.shortest_edge or float(survey.window.size[0] / mesh.shape[0] / 16)
        periods = mesh.periods(self.max_period)
        for p in range(1, self.max_period + 1):
            tried = np.flatnonzero(periods[:, p])
            for piece in slices(len(tried), _CELLS_PER_BATCH):
                self._search_cells(mesh, tried[piece], p, shortest)
                yield None
                if survey.spent >= stop:
                    return

    def _search_cells(self, mesh: Mesh, cells: Array, p: int, shortest: float) -> None:
        survey = self._survey
        indices = cell_indices(survey, mesh, mesh.cells[cells], p, shortest)
        corners = mesh.corners[cells]
        in_smooth_cells = fitted_guesses(survey, corners[indices.promising & ~indices.discontinuous], p)
        in_the_others = six_line_guesses(survey, corners[indices.promising & indices.discontinuous], p)
        guesses = self.pmap.chart(np.concatenate([in_smooth_cells, in_the_others]).reshape(-1, 2))
        chunks = ((guesses[rows], p) for rows in survey.chunks(len(guesses), _COST_OF_A_CELL_GUESS * p))
        self._census.admit(list(survey.map(shoot_in_turn, chunks)), "index")


def classical_orbits(pmap: PoincareMap, window: Window, max_period: int, max_index: float, runner: Runner) -> OrbitSet:
    """The short symmetric orbits that a fraction of a second finds. Most of those with names are among them."""
    survey = Survey(pmap, window, max_period, runner)
    census = Census(survey, max_index)
    census.shoot(brief_guesses(survey), "symmetry")
    census.shoot(symmetric_guesses(survey, _GLIMPSE_STEPS, min(max_period, _GLIMPSE_PERIOD)), "symmetry")
    return OrbitSet(census.orbits, SearchRecord(unconverged=census.unconverged))


def find_orbits(
    pmap: PoincareMap,
    window: Sequence[float],
    max_period: int = 12,
    *,
    effort: float = 1.0,
    max_index: float = 1e6,
    methods: Sequence[str] = METHODS,
    cells: CellSettings | None = None,
    known: Iterable[PeriodicOrbit] = (),
    runner: Runner | None = None,
) -> OrbitSet:
    """Search a window of the map for periodic orbits. The result is the same in every run.

    Parameters
    ----------
    pmap : PoincareMap
    window : sequence of four float
        The ranges of the section's coordinates. Each orbit found has a crossing in it.
    max_period : int
        The most crossings of an orbit.
    effort : float
        A bound on the work, which is counted in steps of the integrator: 1 takes about half a minute, and 0.01 seconds.
    max_index : float
        The largest planar index, in size.
    methods : sequence of str
        Some of "index", "symmetry", "close-return" and "joining".
    cells : CellSettings, optional
    known : iterable of PeriodicOrbit
        These keep their ids, and new orbits follow them. If they are the result of a search, this one goes on from it.
    runner : Runner, optional

    Returns
    -------
    OrbitSet
        Its `search` says how complete it is likely to be, and how many candidates did not converge.
    """
    search = Search(
        pmap,
        window,
        max_period=max_period,
        effort=effort,
        max_index=max_index,
        methods=methods,
        cells=cells or CellSettings(),
        known=known,
        runner=runner or Runner(),
    )
    return last_of(search)

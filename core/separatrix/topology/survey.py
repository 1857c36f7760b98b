"""What all ways of searching for orbits share: the domain, a seeded generator, and a meter of work."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from separatrix.arrays import Array
from separatrix.dynamics.engine import SURVEY
from separatrix.dynamics.poincare import PoincareMap, Returns
from separatrix.dynamics.window import Window
from separatrix.errors import InputError
from separatrix.runner import Runner

STEPS_PER_CHUNK = 300_000  # about 50 ms
_PILOT_SEEDS, _PILOT_RETURNS = 256, 8
_COLUMNS = 4096


def allowed_points(pmap: PoincareMap, window: Window, count: int, rng: np.random.Generator) -> Array:
    """Random allowed points of the window, spread evenly over the chart. There may be fewer than asked for."""
    edges = pmap.chart(np.array([[window.left, 0.0], [window.right, 0.0]]))[:, 0]
    found = [np.empty((0, 2))]
    while sum(map(len, found)) < count and len(found) <= 50:
        charted = np.column_stack([rng.uniform(*edges, count), np.full(count, 0.5 * np.pi)])
        place, fastest = pmap.unchart(charted).T
        with np.errstate(all="ignore"):
            low, high = (np.arcsin(np.clip(bound / fastest, -1, 1)) for bound in window[2:])
        points = np.column_stack([place, fastest * np.sin(low + rng.random(count) * (high - low))])
        found.append(points[high > low])
    return np.concatenate(found)[:count]


def require_allowed(pmap: PoincareMap, window: Window) -> None:
    slowest = np.clip(0.0, window.bottom, window.top)
    if not pmap.allowed(np.column_stack([np.linspace(*window[:2], _COLUMNS), np.full(_COLUMNS, slowest)])).any():
        raise InputError(f"the window {list(window)} is wholly forbidden at C = {pmap.jacobi:g}: lower C or move it")


class Survey:
    """Work is counted in steps of the integrator, so that a bound on it gives the same result in every run."""

    def __init__(self, pmap: PoincareMap, window: Window, max_period: int, runner: Runner, seed: int = 0) -> None:
        self.pmap, self.window, self.max_period = pmap, window, max_period
        self.runner = replace(runner, progress=None)
        self.rng = np.random.default_rng(seed)
        self.spent = 0

    @cached_property
    def leg_cost(self) -> float:
        """The mean number of steps in one return from the window."""
        seeds = allowed_points(self.pmap, self.window, _PILOT_SEEDS, np.random.default_rng(0))
        flown = self.pmap.iterate(seeds, _PILOT_RETURNS, SURVEY)
        return max(float(flown.steps.sum() / max(flown.count.sum(), len(seeds), 1)), 5.0)

    def legs(self, steps: float) -> int:
        """How many returns that much work buys."""
        return max(int(steps / self.leg_cost), 1)

    def map(self, function: Callable[..., tuple[Any, ...]], chunks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """Run `function(pmap, *chunk)` on the workers. Its last result is its work, which is counted and left out."""
        for *result, work in self.runner.map(function, ((self.pmap, *chunk) for chunk in chunks)):
            self.spent += work
            yield result

    def iterate(self, points: Array, returns: int, *, windings: bool = False) -> Returns:
        flown = self.pmap.iterate(points, returns, SURVEY, windings=windings, runner=self.runner)
        self.spent += int(flown.steps.sum())
        return flown

"""What all ways of searching for orbits share: the domain, a seeded generator, and a meter of work."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.planar.poincare import PoincareMap, Returns
from separatrix.maps.window import Window
from separatrix.models.engine import SURVEY
from separatrix.runner import Runner, slices

Result = TypeVar("Result")

_STEPS_PER_CHUNK = 3_000_000  # about 0.15 s: smaller chunks spend more of their time holding the interpreter
_FEWEST_IN_A_CHUNK = 16
_WORTH_SHARING = 0.03  # of a chunk: a few milliseconds
_PILOT_SEEDS = 256
_PILOT_RETURNS = 8
_CHEAPEST_LEG = 5.0  # steps


class Survey:
    """Work is counted in steps of the integrator, so that a bound on it gives the same result in every run."""

    def __init__(self, pmap: PoincareMap, window: Window, max_period: int, runner: Runner, seed: int = 0) -> None:
        self.pmap = pmap
        self.window = window
        self.max_period = max_period
        self.runner = replace(runner, progress=None)
        self.rng = np.random.default_rng(seed)
        self.spent = 0

    @cached_property
    def leg_cost(self) -> float:
        """The mean number of steps in one return from the window."""
        seeds = self.pmap.random_points(self.window, _PILOT_SEEDS, np.random.default_rng(0))
        pilot = self.pmap.iterate(seeds, _PILOT_RETURNS, SURVEY)
        return max(float(pilot.steps.sum() / max(pilot.count.sum(), len(seeds), 1)), _CHEAPEST_LEG)

    def legs(self, steps: float) -> int:
        """How many returns that much work buys."""
        return max(int(steps / self.leg_cost), 1)

    def chunks(self, count: int, returns: float, *, alone: bool = False) -> list[slice]:
        """Even chunks of `count` tasks, each of which costs about as much as this many returns.

        Work that runs `alone` is cut into an even number of them, so that no worker of two waits for the other.
        """
        size = max(self.legs(_STEPS_PER_CHUNK / returns), _FEWEST_IN_A_CHUNK)
        number = max(-(-count // size), 1)
        if alone and count > _WORTH_SHARING * size:
            number += number % 2
        return slices(count, -(-count // number))

    def seeds(self, count: int) -> Array:
        return self.pmap.random_points(self.window, count, self.rng)

    def map(self, function: Callable[..., tuple[Result, int]], chunks: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """Run `function(pmap, *chunk)` on the workers. It returns a result and its work, which is counted."""
        for result, work in self.runner.map(function, ((self.pmap, *chunk) for chunk in chunks)):
            self.spent += work
            yield result

    def iterate(self, points: Array, returns: int, *, windings: bool = False) -> Returns:
        reached = self.pmap.iterate(points, returns, SURVEY, windings=windings, runner=self.runner)
        self.spent += int(reached.steps.sum())
        return reached

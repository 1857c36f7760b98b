"""Which trials a search makes in each round.

The independent ones know nothing of each other, and so give the evidence. Beside them, others breed from all that has
been found, search with fewer burns, or search within a shorter time for the front.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from separatrix.transfers.impulsive.drafts import Draft
from separatrix.transfers.impulsive.exploring import Exploration
from separatrix.transfers.impulsive.request import Request
from separatrix.transfers.impulsive.selection import distinct
from separatrix.transfers.impulsive.trials import Trial

_INDEPENDENT, _BREEDING, _QUICKER = 6, 2, 3  # trials in a round
_FULL_ROUND = 0.15  # of the usual effort: below that the trials are fewer and smaller,
_SMALLEST_ROUND = 0.01  # down to this fraction of the work
_FIRST_LOOK = Exploration(arcs=200, guesses=24)
_EXPLORATION = Exploration(arcs=400, guesses=80)
_PATIENCE = 4  # generations
_MANY_APSES = 200  # the last independent trial of a round follows its arcs for so many, and has half as many arcs
_PARENTS = 12
_FEWEST_BURNS = 2  # to which a trial is held
_QUICKER_SIZE = 0.4  # of an independent trial
_SHORTEST_SEARCHED = 0.1  # of the longest flight
_HURRIED = 1.3  # a transfer may be a guess for one that is so many times quicker
_GOLDEN = 0.5 * (np.sqrt(5) - 1)  # its multiples spread evenly, however many are taken


class _Stream(IntEnum):
    """Each sort of trial has its own random numbers."""

    FIRST_LOOK = 0
    INDEPENDENT = 1
    BREEDING = 2
    QUICKER = 3
    SIMPLER = 4


def _exploration(size: float, number: int) -> Exploration:
    """Every other one matches its arcs as the search for the way back would."""
    return Exploration(int(_EXPLORATION.arcs * size), int(_EXPLORATION.guesses * size), mirrored=number % 2 == 1)


@dataclass(frozen=True)
class Rounds:
    """`seed` is that of the search. The `drafts` that some methods take are all that it has kept, cheapest first."""

    request: Request
    seed: tuple[int, ...]
    effort: float

    @property
    def are_full(self) -> bool:
        return self.effort >= _FULL_ROUND

    @property
    def _fraction(self) -> float:
        """Of a full round's work."""
        return float(np.clip(self.effort / _FULL_ROUND, _SMALLEST_ROUND, 1.0))

    def first_look(self) -> Iterator[Trial]:
        for number in range(2):
            exploration = _FIRST_LOOK._replace(mirrored=number == 1)
            yield Trial(self.request, (*self.seed, _Stream.FIRST_LOOK, number), exploration, patience=0)

    def independent(self, round_number: int) -> Iterator[Trial]:
        """Between planar ends, every third leaves the plane from the start."""
        count = int(np.ceil(_INDEPENDENT * self._fraction))
        size = np.sqrt(self._fraction)
        for number in range(round_number * count, (round_number + 1) * count):
            exploration = _exploration(size, number)
            if (number + 1) % _INDEPENDENT == 0:
                exploration = exploration._replace(arcs=exploration.arcs // 2, apses=_MANY_APSES)
            request = replace(self.request, spatial=True) if number % 3 == 1 and self.request.planar else self.request
            yield Trial(request, (*self.seed, _Stream.INDEPENDENT, number), exploration, int(np.ceil(_PATIENCE * size)))

    def others(self, round_number: int, drafts: Sequence[Draft]) -> Iterator[Trial]:
        """The longest come first, so that the workers end together."""
        request = self.request
        if round_number and drafts:
            for index in range(_BREEDING):
                yield self.breeding(round_number * _BREEDING + index, drafts)
        if request.most_manoeuvres > _FEWEST_BURNS and self.are_full:
            yield self._simpler(round_number)
        if request.least_time < request.longest:
            for index in range(_QUICKER):
                yield self._quicker(round_number * _QUICKER + index, drafts)

    def breeding(self, number: int, drafts: Sequence[Draft]) -> Trial:
        """From the cheapest drafts; or for an odd number, from any."""
        seed = (*self.seed, _Stream.BREEDING, number)
        shuffled = [drafts[index] for index in np.random.default_rng(seed).permutation(len(drafts))]
        parents = shuffled[: _PARENTS // 2] if number % 2 else distinct(drafts)[:_PARENTS]
        paths = [draft.path for draft in parents]
        return Trial(self.request, seed, _EXPLORATION._replace(guesses=0), _PATIENCE, paths, shuffled[-2 * _PARENTS :])

    def _simpler(self, number: int) -> Trial:
        """With fewer burns the cheapest basin is often another, from which more burns may then lead lower."""
        burns = _FEWEST_BURNS + number % (self.request.most_manoeuvres - _FEWEST_BURNS)
        request = replace(self.request, most_manoeuvres=burns)
        return Trial(request, (*self.seed, _Stream.SIMPLER, number), _EXPLORATION, _PATIENCE // 2)

    def _quicker(self, number: int, drafts: Sequence[Draft]) -> Trial:
        longest = self.request.longest
        shortest = max(_SHORTEST_SEARCHED * longest, self.request.shortest)
        request = replace(self.request, longest=longest + (shortest - longest) * ((0.5 + number * _GOLDEN) % 1.0))
        parents = distinct(draft for draft in drafts if draft.duration < _HURRIED * request.longest)
        paths = [draft.path for draft in parents[: _PARENTS // 2]]
        size = _QUICKER_SIZE * np.sqrt(self._fraction)
        seed = (*self.seed, _Stream.QUICKER, number)
        return Trial(request, seed, _exploration(size, number), round(_PATIENCE * size), paths)

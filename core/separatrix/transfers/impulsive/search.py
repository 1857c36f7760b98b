"""The search for transfers: rounds of trials, until independent ones agree on the cheapest.

A round has independent trials, which know nothing of each other and so give the evidence. Beside them, others breed
from all that has been found, or search with fewer burns, or within a shorter time for the front. Work is counted in
segments, never in seconds, and a round's trials depend only on the rounds before: so a search repeats exactly, on any
number of workers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from separatrix.runner import Runner, slices
from separatrix.transfers.impulsive.drafts import Draft
from separatrix.transfers.impulsive.exploring import USUAL_APSES, Exploration
from separatrix.transfers.impulsive.finishing import finished
from separatrix.transfers.impulsive.optimiser import Guess
from separatrix.transfers.impulsive.request import Request
from separatrix.transfers.impulsive.selection import distinct, front_of, spread_front
from separatrix.transfers.impulsive.trials import Outcome, Trial, adopt, fill_front, run_trial
from separatrix.transfers.results import Evidence, Transfer, Transfers

_INDEPENDENT, _BREEDING, _QUICKER = 6, 2, 3  # trials in a round
_FIRST_LOOK = Exploration(arcs=200, guesses=24)
_EXPLORATION = Exploration(arcs=400, guesses=80)
_PATIENCE = 4  # generations
_QUICKER_SIZE = 0.4  # of an independent trial
_FEWEST_BURNS = 2  # to which a trial is held
_SHORTEST_SEARCHED = 0.1  # of the longest flight
_HURRIED = 1.3  # a transfer may be a guess for one that is so many times quicker
_MANY_APSES = 200  # every sixth trial follows its arcs for so many, with fewer arcs
_GOLDEN = 0.5 * (np.sqrt(5) - 1)  # its multiples spread evenly, however many are taken

_AGREEMENT = 0.01  # of the cost at stake: a trial that comes this near has found the cheapest again
_TIMES_FOUND = 10  # by independent trials, which ends the search
_WORK = 50e6  # segments, after which it ends anyway: under a minute on one core
_WITH_THE_SUN = 2.5  # times that: the Sun's angle is one more dimension, and those flights are long
_FULL_ROUND = 0.15  # of the usual effort: below that the trials are fewer and smaller
_BARREN_ROUNDS = 2  # in which nothing is found end the search

_KEPT = 80  # the cheapest drafts, besides the front
_PARENTS = 12
_LISTED, _LISTED_MEANWHILE = 20, 3  # the same for the transfers at the end, and while the search goes on
_FINISHED_TOGETHER, _ADOPTED_TOGETHER = 4, 20

Job = tuple[
    Callable[..., Any], tuple[Any, ...], Callable[[Any], None]
]  # a function, its arguments, and who takes its result


def _call(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    return function(*arguments)


@dataclass
class Search:
    """One search as it goes on. `earlier` is the evidence of one that it continues."""

    request: Request
    seed: int
    effort: float = 1.0
    earlier: Evidence = field(default_factory=Evidence)
    drafts: list[Draft] = field(default_factory=list)  # cheapest first
    starts: list[float] = field(default_factory=list)  # the least cost of each independent trial
    work: int = 0
    unconverged: int = 0
    _found: dict[Draft, Transfer] = field(default_factory=dict)
    _judged: set[Draft] = field(default_factory=set)

    # What is known

    def _agreeing(self, costs: Sequence[float]) -> int:
        least = min((draft.cost for draft in (*self.drafts[:1], *self._found)), default=0.0)
        return int(np.count_nonzero(np.less_equal(costs, least + _AGREEMENT * self.request.at_stake(least))))

    @property
    def results(self) -> Transfers:
        within = distinct((draft for draft in self._found if draft.cost <= self.request.budget), by_cost=False)
        unequal = distinct(within)
        best_of_kinds = {self._found[draft].kind: draft for draft in reversed(unequal)}.values()
        chosen = {*unequal[:_LISTED], *spread_front(self.request, within), *best_of_kinds}
        listed = sorted(
            (draft for draft in within if draft in chosen), key=lambda draft: self._found[draft].delta_v_mps
        )
        speed_mps = self.request.system.speed_mps
        costs = [*(np.inf if cost is None else cost / speed_mps for cost in self.earlier.costs_mps), *self.starts]
        costs_mps = tuple(cost * speed_mps if np.isfinite(cost) else None for cost in costs)
        evidence = replace(self.earlier, costs_mps=costs_mps, times_found=self._agreeing(costs))
        return Transfers(tuple(self._found[draft] for draft in listed), self.unconverged, evidence=evidence)

    @property
    def fraction_done(self) -> float:
        """Of the evidence that is wanted, or of the work that is allowed, whichever is more."""
        allowed = self.effort * _WORK * (_WITH_THE_SUN if self.request.sun_period else 1.0)
        return max(self._agreeing(self.starts) / np.ceil(self.effort * _TIMES_FOUND), self.work / allowed)

    def _keep(self, drafts: Sequence[Draft]) -> None:
        pool = distinct([*self.drafts, *drafts], by_cost=False)
        kept = {*distinct(pool)[:_KEPT], *front_of(pool)}
        self.drafts = [draft for draft in pool if draft in kept]

    def take(self, outcome: Outcome) -> None:
        self._keep(outcome.drafts)
        self.work += outcome.work
        self.unconverged += outcome.failed

    def _take_start(self, outcome: Outcome) -> None:
        self.take(outcome)
        self.starts.append(outcome.drafts[0].cost if outcome.drafts else np.inf)

    # The jobs

    def _trial(self, trial: Trial, runner: Runner, *, independent: bool = False) -> Job:
        return run_trial, (trial, runner), self._take_start if independent else self.take

    def _seed(self, kind: int, number: int) -> tuple[int, ...]:
        return self.seed, len(self.earlier.costs_mps), kind, number

    def first_look(self, runner: Runner, guesses: Sequence[Guess]) -> Iterator[Job]:
        for number in range(2):
            exploration = _FIRST_LOOK._replace(mirrored=number == 1)
            yield self._trial(Trial(self.request, self._seed(0, number), exploration, 0), runner)
        for part in slices(len(guesses), _ADOPTED_TOGETHER):
            yield adopt, (self.request, guesses[part], runner), self.take

    def _independent(self, number: int, size: float) -> Trial:
        """They take turns to search as for the way back, to leave the plane from the start, and to follow arcs far."""
        far = number % 6 == 5
        arcs = int(_EXPLORATION.arcs * size / (2 if far else 1))
        exploration = Exploration(
            arcs, int(_EXPLORATION.guesses * size), _MANY_APSES if far else USUAL_APSES, number % 2 == 1
        )
        request = replace(self.request, spatial=True) if number % 3 == 1 and self.request.planar else self.request
        return Trial(request, self._seed(1, number), exploration, int(np.ceil(_PATIENCE * size)))

    def _breeding(self, number: int) -> Trial:
        """From the cheapest so far, or from any that are kept."""
        random = np.random.default_rng(self._seed(2, number))
        others = [self.drafts[index] for index in random.permutation(len(self.drafts))]
        parents = others[: _PARENTS // 2] if number % 2 else distinct(self.drafts)[:_PARENTS]
        paths = [draft.path for draft in parents]
        return Trial(
            self.request,
            self._seed(2, number),
            _EXPLORATION._replace(guesses=0),
            _PATIENCE,
            paths,
            others[-2 * _PARENTS :],
        )

    def _simpler(self, number: int) -> Trial:
        """With fewer burns the cheapest basin is often another, from which more burns may then lead lower."""
        burns = _FEWEST_BURNS + number % (self.request.most_manoeuvres - _FEWEST_BURNS)
        return Trial(replace(self.request, most_manoeuvres=burns), self._seed(4, number), _EXPLORATION, _PATIENCE // 2)

    def _quicker(self, number: int, size: float) -> Trial:
        request = self.request
        shortest = max(_SHORTEST_SEARCHED * request.longest, request.shortest)
        limit = request.longest + (shortest - request.longest) * ((0.5 + number * _GOLDEN) % 1.0)
        parents = distinct(draft for draft in self.drafts if draft.duration < _HURRIED * limit)[: _PARENTS // 2]
        size *= _QUICKER_SIZE
        exploration = Exploration(
            int(_EXPLORATION.arcs * size), int(_EXPLORATION.guesses * size), mirrored=number % 2 == 1
        )
        patience = round(_PATIENCE * size)
        return Trial(
            replace(request, longest=limit),
            self._seed(3, number),
            exploration,
            patience,
            [draft.path for draft in parents],
        )

    def round(self, number: int, runner: Runner) -> Iterator[Job]:
        """The long jobs come first, so that the workers end together."""
        size = min(self.effort / _FULL_ROUND, 1.0)
        trials = int(np.ceil(_INDEPENDENT * size))
        size = np.sqrt(size)
        for index in range(trials):
            yield self._trial(self._independent(number * trials + index, size), runner, independent=True)
        if number and self.drafts:
            for index in range(_BREEDING):
                yield self._trial(self._breeding(number * _BREEDING + index), runner)
        if self.request.most_manoeuvres > _FEWEST_BURNS and size == 1:
            yield self._trial(self._simpler(number), runner)
        if self.request.least_time < self.request.longest:
            for index in range(_QUICKER):
                yield self._trial(self._quicker(number * _QUICKER + index, size), runner)

    def filling(self, runner: Runner) -> Iterator[Job]:
        if self.drafts and self.request.least_time < self.request.longest:
            for slower in (False, True):
                yield fill_front, (self.request, self.drafts, slower, runner), self.take

    def listing(self, runner: Runner, cheapest: int = _LISTED) -> Iterator[Job]:
        """Of the front and the cheapest, those that have not been finished."""
        chosen = [*distinct(self.drafts)[:cheapest], *spread_front(self.request, self.drafts)]
        new = [draft for draft in dict.fromkeys(chosen) if draft not in self._judged]
        self._judged.update(new)
        for part in slices(len(new), _FINISHED_TOGETHER):
            yield finished, (self.request, new[part], runner), partial(self._take_finished, new[part])

    def _take_finished(self, drafts: Sequence[Draft], results: Sequence[tuple[Draft, Transfer] | None]) -> None:
        """The exact form of a draft takes its place. One that has none must not pass for the cheapest."""
        self.drafts = [draft for draft in self.drafts if draft not in drafts]
        sound = dict(filter(None, results))
        self.unconverged += len(results) - len(sound)
        self._found |= sound
        self._judged.update(sound)
        self._keep(list(sound))

    def do(self, jobs: Iterator[Job] | Sequence[Job], runner: Runner) -> Iterator[None]:
        """It yields after each job."""
        listed = list(jobs)
        for (_, _, take), result in zip(listed, runner.map(_call, (job[:2] for job in listed)), strict=True):
            take(result)
            yield

    def do_all(self, jobs: Iterator[Job], runner: Runner) -> None:
        for _ in self.do(jobs, runner):
            pass

    def run(self, runner: Runner, guesses: Sequence[Guess] = ()) -> Iterator[None]:
        """All of it. It yields whenever the results may have changed."""
        yield from self.do(self.first_look(runner, guesses), runner)
        for number in count():
            jobs = [*self.listing(runner, _LISTED_MEANWHILE), *self.round(number, runner)]
            yield from self.do([*jobs, *(self.filling(runner) if number == 1 else ())], runner)
            if self.fraction_done >= 1 or (not self.drafts and number + 1 >= self.effort * _BARREN_ROUNDS):
                break
        last = (
            [self._trial(self._breeding(0), runner)]
            if self.drafts and self.effort >= _FULL_ROUND and self.results.evidence.doubtful
            else []
        )
        yield from self.do([*last, *self.filling(runner)], runner)
        yield from self.do(self.listing(runner), runner)


def search(
    request: Request,
    runner: Runner,
    effort: float,
    seed: int,
    report: Callable[[Transfers], object] | None = None,
    guesses: Sequence[Guess] = (),
    earlier: Evidence | None = None,
) -> Transfers:
    """`report` gets the results each time that they change. `guesses` are what an `earlier` search found."""
    from separatrix.kernels.cache import is_cached  # numba takes a while to import

    state = Search(request, seed, effort, earlier or Evidence())
    runner.report("Searching" if is_cached("improve_guesses") else "Compiling (first search only)", 0.0)
    shown = Transfers()
    fraction = 0.0
    for _ in state.run(runner, guesses):
        results = state.results
        if report and results and (results.transfers, results.evidence) != (shown.transfers, shown.evidence):
            shown = results
            report(results)
        fraction = max(fraction, 0.95 * min(state.fraction_done, 1.0))  # a cheaper transfer lessens the evidence
        runner.report("Searching", fraction)
    return state.results

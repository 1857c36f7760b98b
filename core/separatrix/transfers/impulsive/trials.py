"""One trial of a search: first guesses are optimised, and the best are varied and optimised again while that pays.

That is basin hopping on a small population, as compared with other methods by Vasile, Minisci and Locatelli, Journal of
Spacecraft and Rockets 47 (2010).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from separatrix.arrays import Array
from separatrix.kernels.impulses.records import Plan
from separatrix.runner import Runner
from separatrix.transfers.impulsive.drafts import Draft, trajectory_of
from separatrix.transfers.impulsive.exploring import Exploration, Explorer
from separatrix.transfers.impulsive.optimiser import Guess, Optimiser
from separatrix.transfers.impulsive.request import Request
from separatrix.transfers.impulsive.selection import dearest, distinct, front_of
from separatrix.transfers.impulsive.variations import Variations
from separatrix.transfers.kinds import kind_of

HOPPING = Plan(cycles=10, iterations=6, precision=4e-4, rounding=0.08, spare_burns=2, hope=3.0, joined=1e-3)
FOLLOWING = Plan(cycles=12, iterations=8, precision=5e-5, rounding=3e-3)  # for a guess that is near a minimum
_POPULATION = 12
_NICHE = 0.12  # its members differ by this much in shape, so that one family of transfers cannot crowd out the rest
_FIRST_GUESSES = 24  # are taken all the way; the rest only while they may beat the population of those
_CHILDREN, _BRANCHES = 32, 48  # in a generation; branches cost more, and are tried only after every other idle one
_MOST_GENERATIONS = 40
_POLISHED = 3  # the cheapest at the end are taken further than hopping needs
_BURNS_TO_SPLIT = 3  # at most, in a transfer whose burns are yet to be split: the others are left for their parts
_PROGRESS = 0.003  # of the cheapest cost: a generation that gains less is idle
# What other work costs, in the optimiser's segments: an arc in each unit of time, with some more units for its start;
# making a guess and judging its result; and naming its kind.
_SEGMENTS_FOR_AN_ARC, _TIME_FOR_AN_ARC = 3, 10
_SEGMENTS_FOR_A_GUESS, _SEGMENTS_FOR_A_KIND = 150, 1500
_FILLING_STEP, _RUNGS = 0.91, 42  # the ratio of the flight times of neighbours on the front, and their number
_FOLLOWED = 3  # to each rung
_AT_ITS_LIMIT = 0.999


@dataclass(frozen=True)
class Trial:
    """An independent one has no `parents`. It ends after `patience` idle generations in a row."""

    request: Request
    seed: tuple[int, ...]
    exploration: Exploration
    patience: int
    parents: Sequence[Array] = ()  # paths, which need not meet this request
    partners: Sequence[Draft] = ()  # with which its own may be spliced
    guesses: Array | None = None  # rough ones, besides those of its exploration


class Outcome(NamedTuple):
    """The `drafts` worth keeping, cheapest first; the `work` in segments; and how many first guesses `failed`."""

    drafts: list[Draft]
    work: int
    failed: int


def is_wanted(request: Request, draft: Draft) -> bool:
    """Whether it is of the kind that is asked for."""
    if not request.kind:
        return True
    return request.kind.fits(kind_of(trajectory_of(request.model, draft.path), request.departure, request.arrival))


class _Population:
    def __init__(self, trial: Trial, runner: Runner) -> None:
        self.request = trial.request
        self.partners = list(trial.partners)
        self.random = np.random.default_rng(trial.seed)
        self.runner = runner
        self.optimiser = Optimiser(trial.request, runner)
        self.explorer = Explorer(trial.request, trial.exploration, self.random)
        self.variations = Variations(trial.request, self.random)
        self.drafts: list[Draft] = []
        self.settled: list[Draft] = []
        self.other_work = 0

    def add(self, paths: Iterable[Array], plan: Plan = HOPPING) -> None:
        """Optimise guesses, and keep the cheapest of them and the population."""
        bar = self.drafts[-1].cost if len(self.drafts) == _POPULATION else np.inf
        guesses = [Guess(path, self.request.longest, bar) for path in paths]
        self.other_work += _SEGMENTS_FOR_A_GUESS * len(guesses)
        new = list(filter(None, self.optimiser.improved(guesses, plan)))
        self.settled += [draft for draft in new if draft.settled]
        promising = [draft for draft in new if draft.cost < bar]
        self.other_work += _SEGMENTS_FOR_A_KIND * len(promising) * bool(self.request.kind)
        wanted = [draft for draft in promising if is_wanted(self.request, draft)]
        self.drafts = distinct([*self.drafts, *wanted], _NICHE)[:_POPULATION]

    @property
    def work(self) -> int:
        exploring = _SEGMENTS_FOR_AN_ARC * self.explorer.arcs * (self.request.longest + _TIME_FOR_AN_ARC)
        return self.optimiser.segments + self.other_work + int(exploring)

    def start_from(self, paths: Array) -> None:
        request = self.request
        self.add(paths[:_FIRST_GUESSES])
        self.add(paths[_FIRST_GUESSES:])
        if np.isfinite(request.largest_burn):  # a burn far above the limit must be split before it can be held
            fewer = min(request.most_manoeuvres, _BURNS_TO_SPLIT)
            unlimited = Optimiser(replace(request, largest_burn=np.inf, most_manoeuvres=fewer), self.runner)
            free = unlimited.improved([Guess(path, request.longest) for path in paths], HOPPING)
            self.other_work += unlimited.segments
            self.add(self.variations.with_burns_split(draft) for draft in distinct(filter(None, free)))

    def breed(self, patience: int) -> None:
        idle = 0
        for _ in range(_MOST_GENERATIONS):
            if idle >= patience or not self.drafts:
                return
            before = self.drafts[0].cost
            ranks = (len(self.drafts) * self.random.random(_CHILDREN) ** 2).astype(int)  # the cheaper, the likelier
            partners = [*self.drafts, *self.partners]
            children = (self.variations.of(self.drafts[rank], partners) for rank in ranks)
            self.add(path for path in children if path is not None)
            if idle % 2:
                self.add(self.explorer.branches(self.drafts, _BRANCHES))
            gain = before - self.drafts[0].cost
            idle = 0 if gain > _PROGRESS * self.request.at_stake(self.drafts[0].cost) else idle + 1


def run_trial(trial: Trial, runner: Runner) -> Outcome:
    with np.errstate(all="ignore"):
        population = _Population(trial, runner)
        population.add(trial.parents, FOLLOWING)
        if trial.exploration.guesses:
            population.start_from(population.explorer.first_guesses())
        if trial.guesses is not None:
            population.start_from(trial.guesses)
        failed = population.optimiser.failed
        population.breed(trial.patience)
        population.add([draft.path for draft in population.drafts[:_POLISHED]], FOLLOWING)
        quicker = [draft for draft in front_of(population.settled) if is_wanted(trial.request, draft)]
        drafts = distinct([*population.drafts, *quicker], by_cost=False)
    return Outcome(drafts, population.work, failed)


def adopt(request: Request, guesses: Sequence[Guess], runner: Runner) -> Outcome:
    """Guesses that are near minima, each optimised within its own limit, and within the request's."""
    optimiser = Optimiser(request, runner)
    with np.errstate(all="ignore"):
        drafts = optimiser.improved(
            [*guesses, *(guess._replace(limit=request.longest) for guess in guesses)], FOLLOWING
        )
        return Outcome([draft for draft in drafts if draft and is_wanted(request, draft)], optimiser.segments, 0)


def fill_front(request: Request, drafts: Sequence[Draft], slower: bool, runner: Runner) -> Outcome:
    """Follow the cheapest transfers along a ladder of time limits: to shorter ones, or to `slower` ones."""
    optimiser = Optimiser(request, runner)
    limits = request.longest * _FILLING_STEP ** np.arange(_RUNGS)
    limits = np.unique(np.maximum(limits, request.shortest))
    known = list(drafts)
    with np.errstate(all="ignore"):
        for limit in (limits if slower else limits[::-1]).tolist():
            low, high = (_FILLING_STEP**2 * limit, limit) if slower else (limit, limit / _FILLING_STEP**3)
            held_back = (draft for draft in known if not slower or _AT_ITS_LIMIT * draft.limit < draft.duration)
            near = (draft for draft in held_back if low < draft.duration <= high and draft.limit != limit)
            within = min((draft.cost for draft in known if draft.duration <= limit), default=np.inf)
            parents = [draft for draft in distinct(near)[:_FOLLOWED] if slower or draft.cost < within]
            if parents and parents[0].cost <= dearest(request, drafts[0].cost):
                new = optimiser.improved([Guess(draft.path, limit, within) for draft in parents], FOLLOWING)
                known += [draft for draft in new if draft and draft.cost < within and is_wanted(request, draft)]
    return Outcome(known[len(drafts) :], optimiser.segments, 0)

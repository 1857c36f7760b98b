"""The search for transfers, in rounds: explore widely, optimise the hopeful, and fill the front between the best.

Each round gives many drafts a few iterations and few drafts many. All work is counted in segments and arcs, never in
seconds, so that a search repeats exactly.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from separatrix.runner import Runner
from separatrix.trajectories.designs.constraints import Constraint, Place
from separatrix.trajectories.trajectory import Trajectory
from separatrix.transfers.impulsive.drafts import Draft
from separatrix.transfers.impulsive.exploring import first_guesses
from separatrix.transfers.impulsive.improving import finished, improved
from separatrix.transfers.impulsive.request import Request
from separatrix.transfers.impulsive.selection import batches, differences, distinct, hopeful
from separatrix.transfers.kinds import kind_of
from separatrix.transfers.results import Transfer, Transfers, on_the_front

_SEGMENTS_IN_A_BATCH = 400
_NEW_GUESS = 0.12  # a first guess differs from all others by this much,
_NEW_DRAFT = 0.06  # one that has begun its descent by this much,
_NEW_TRANSFER = 0.04  # and a result by this much
_FILLING_STEP = 0.85  # the ratio of the flight times of neighbours on the front
_AT_ITS_LIMIT = 0.999
_DEAREST = 1.3, 3.0  # the front is followed up to this many times the least delta-v, plus so many Hill speeds
_STILL_FALLING = 2e-3  # of the Hill speed, in one more descent
_CLEARLY = 0.005  # of the Hill speed: under 1 m/s at the Moon
_WITH_THE_SUN = 1.7  # its angle is one more dimension to search


@dataclass(frozen=True)
class Round:
    """So many `chunks` of arcs from each end; the segments for each of three ever longer descents; and `fillings`."""

    chunks: int
    segments: tuple[float, float, float]
    fillings: int = 0


_FIRST_LOOK = Round(chunks=1, segments=(0, 100, 0))
_FULL_ROUND = Round(chunks=8, segments=(2400, 700, 220), fillings=3)
_FULL_ROUNDS = 3


def rounds_for(request: Request, effort: float) -> list[Round]:
    """A quick first look, and then full rounds; or for a small effort, one smaller round."""
    amount = effort * _FULL_ROUNDS * (_WITH_THE_SUN if request.sun_period else 1.0)
    if amount >= 1:
        return [_FIRST_LOOK, *[_FULL_ROUND] * round(amount)]
    first, second, third = (amount * segments for segments in _FULL_ROUND.segments)
    return [Round(int(np.ceil(amount * _FULL_ROUND.chunks)), (first, second, third), int(3 * amount))]


def _places_of_burns(trajectory: Trajectory, most: int) -> tuple[Place, ...]:
    """Where it burns; and at its ends too, as long as that allows no more than `most` burns."""
    times = [burn.time for burn in trajectory.manoeuvres]
    inner = [burn.day for burn in trajectory.manoeuvres if trajectory.start < burn.time < trajectory.stop]
    spare = most - len(times)
    at_start = trajectory.start in times or spare > 0
    spare -= at_start and trajectory.start not in times
    at_end = trajectory.stop in times or spare > 0
    return (*["start"] * at_start, *inner, *["end"] * at_end)


def _transfer(request: Request, draft: Draft, trajectory: Trajectory) -> Transfer:
    """With the intent that a later correction needs in order to keep it what it is."""
    asked = request.promised or request
    days = round(draft.limit * (asked.longest / request.longest) * request.system.time_days, 9)
    constraints = [Constraint("days", days if asked.takes_longest else (None, days), "end")]
    if request.flyby_km is not None:
        day = trajectory.closest_approaches[1].day
        constraints.append(Constraint("altitude_km", (None, request.flyby_km), day, request.system.bodies[1]))
    places = _places_of_burns(trajectory, request.most_manoeuvres)
    budget_mps = round(asked.budget * request.system.speed_mps, 9) if np.isfinite(asked.budget) else None
    intent = replace(request.intent, manoeuvres=places, constraints=tuple(constraints), max_delta_v_mps=budget_mps)
    kind = kind_of(trajectory, request.departure, request.arrival)
    label = f"{request.departure.described(request.model)} → {request.arrival.described(request.model)}"
    return Transfer(trajectory.model, trajectory.nodes, label, kind, intent)


def _finished(request: Request, drafts: Sequence[Draft], runner: Runner) -> list[tuple[Draft, Transfer]]:
    """Those that do what was asked. A guess for the ephemeris is judged there; one over the budget is never listed."""
    exact = [(draft, _transfer(request, draft, path)) for draft, path in finished(request, drafts, runner)]
    return [
        (draft, transfer)
        for draft, transfer in exact
        if request.promised or draft.cost > request.budget or not transfer.itinerary.warnings
    ]


class Search:
    """One search as it goes on."""

    def __init__(self, request: Request, runner: Runner, seed: int) -> None:
        self.request = request
        self.runner = runner
        self.seed = seed
        self.limits = request.limits
        self.tried: list[Draft] = []  # first guesses
        self.waiting: list[Draft] = []  # begun, and passed over so far
        self.found: dict[Draft, Transfer] = {}
        self.refitted: list[Draft] = []  # with another limit, to fill the front
        self.unconverged = 0

    @property
    def results(self) -> Transfers:
        budget = self.request.budget
        within = sorted((draft for draft in self.found if draft.cost <= budget), key=lambda draft: draft.cost)
        return Transfers(tuple(self.found[draft] for draft in within), self.unconverged)

    def _improved(self, drafts: Sequence[Draft], iterations: int, *, adding: bool = False) -> list[Draft]:
        work = [
            (self.request, batch, iterations, adding, self.runner) for batch in batches(drafts, _SEGMENTS_IN_A_BATCH)
        ]
        better = [draft for batch in self.runner.map(improved, reversed(work)) for draft in batch]
        self.unconverged += len(drafts) - len(better)
        return better

    def _is_new(self, draft: Draft) -> bool:
        """Whether nothing like it has been found that is as cheap."""
        slack = 0.1 * _STILL_FALLING * self.request.system.hill_radius
        as_cheap = [other for other in self.found if other.cost <= draft.cost + slack]
        return not (differences(draft, as_cheap) < _NEW_TRANSFER).any()

    def _keep(self, drafts: Sequence[Draft]) -> None:
        new = [draft for draft in distinct(drafts, _NEW_TRANSFER) if self._is_new(draft)]
        work = [(self.request, batch, self.runner) for batch in batches(new, _SEGMENTS_IN_A_BATCH)]
        exact = [pair for batch in self.runner.map(_finished, work) for pair in batch]
        self.unconverged += len(new) - len(exact)
        found = self.found | dict(exact)
        self.found = {draft: found[draft] for draft in distinct(list(found), _NEW_TRANSFER)}

    def _front(self) -> list[Draft]:
        drafts = list(self.found)
        costs = np.array([draft.cost for draft in drafts])
        return [drafts[index] for index in on_the_front(costs, np.array([draft.duration for draft in drafts]))]

    def _polished(self, drafts: Sequence[Draft]) -> list[Draft]:
        """After long descents, with a manoeuvre added where one pays. The cheapest go on while they still fall."""
        drafts = self._improved(drafts, 30, adding=True)
        for _ in range(3):
            best = distinct(drafts, _NEW_TRANSFER)[:2]
            least = min((draft.cost for draft in self.found), default=np.inf)
            best = [draft for draft in best if self._is_new(draft) and draft.cost < least + 0.1 * self.request.unit]
            further = self._improved(best, 40, adding=True)
            drafts += further
            gain = sum(draft.cost for draft in best) - sum(draft.cost for draft in further)
            if len(further) < len(best) or gain <= _STILL_FALLING * self.request.system.hill_radius:
                break
        return drafts

    def _neighbours(self) -> Iterator[Draft]:
        """The transfers of the front again, with a shorter or a longer limit wherever their kind has a hole."""
        front = self._front()
        for draft in front:
            kind = self.found[draft].kind
            durations = np.array([other.duration for other in front if self.found[other].kind == kind])
            if draft.cost > _DEAREST[0] * front[-1].cost + _DEAREST[1] * self.request.system.hill_radius:
                continue
            limits = [_FILLING_STEP * draft.duration]
            if draft.duration > _AT_ITS_LIMIT * draft.limit:
                limits.append(min(draft.duration / _FILLING_STEP, self.request.longest))
            for limit in limits:
                last = limit == self.request.longest > draft.limit
                vacant = last or np.abs(np.log(durations / limit)).min() > -0.5 * np.log(_FILLING_STEP)
                alike = [other for other in self.refitted if abs(other.limit / limit - 1) < _NEW_TRANSFER]
                if vacant and not (differences(draft, alike) < _NEW_TRANSFER).any():
                    self.refitted.append(replace(draft, limit=limit))
                    yield self.refitted[-1]

    def run(self, number: int, size: Round, runner: Runner) -> Iterator[None]:
        """One round. It yields whenever the results may have changed."""
        count = max(20, int(size.segments[0] / 30))
        guesses = first_guesses(self.request, size.chunks, self.limits, count, (self.seed, number), runner.part(0, 0.3))
        yield from self.optimise(guesses, size, runner)

    def optimise(self, guesses: Sequence[Draft], size: Round, runner: Runner) -> Iterator[None]:
        """The rest of a round, from its first guesses."""
        joined, begun, polished = size.segments
        if not joined:
            guesses = distinct(guesses, _NEW_GUESS, begun)
            self._keep(self._improved(guesses, 16))
            yield
            return
        guesses = hopeful(guesses, self.limits, _NEW_GUESS, joined, self.tried)
        self.tried += guesses
        runner.report("Joining the halves", 0.3)
        drafts = self._improved(guesses, 2)
        runner.report("Optimising", 0.45)
        self.waiting += self._improved(hopeful(drafts, self.limits, _NEW_DRAFT, begun), 12)
        runner.report("Optimising", 0.65)
        self.waiting = [draft for draft in self.waiting if self._is_new(draft)]
        chosen = hopeful(self.waiting, self.limits, _NEW_DRAFT, polished)
        self.waiting = [draft for draft in self.waiting if not (differences(draft, chosen) < _NEW_DRAFT).any()]
        self._keep(self._polished(chosen))
        yield
        for filling in range(0 if self.request.takes_longest else size.fillings):
            runner.report("Filling the front", 0.85 + 0.15 * filling / size.fillings)
            self._keep(self._improved(distinct(list(self._neighbours()), 0.0, polished), 20))
            yield


def _bettered(before: Sequence[Transfer], after: Sequence[Transfer]) -> bool:
    """Whether a transfer is now clearly cheaper than one of the earlier front, and no slower."""
    if not before:
        return True
    clearly_mps = _CLEARLY * before[0].system.hill_radius * before[0].system.speed_mps
    return any(
        new.days <= old.days / _AT_ITS_LIMIT and new.delta_v_mps < old.delta_v_mps - clearly_mps
        for old in before
        for new in after
    )


def search(
    request: Request, runner: Runner, effort: float, seed: int, report: Callable[[Transfers], object] | None = None
) -> Transfers:
    """The rounds of a search. `report` gets the results each time that they change.

    It ends early when a third of its rounds in a row have bettered no point of the front.
    """
    state = Search(request, runner, seed)
    rounds = rounds_for(request, effort)
    bounds = np.cumsum([0, *(size.chunks for size in rounds)]) / sum(size.chunks for size in rounds)
    shown: tuple[Transfer, ...] = ()
    idle = 0
    for number, size in enumerate(rounds):
        before = state.results.front
        for _ in state.run(number, size, runner.part(bounds[number], bounds[number + 1])):
            results = state.results
            if report and results.transfers != shown:
                shown = results.transfers
                report(results)
        idle = 0 if _bettered(before, state.results.front) else idle + 1
        if 3 * idle >= len(rounds) - 1 > 0 and idle:
            break
    return state.results

"""An itinerary and its intent as a shooting problem, and the solution as an itinerary again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.models.model import Model
from separatrix.solvers.conditions import Condition, Floor, Gauge, closure, elapsed, held_on, start_time
from separatrix.solvers.patches import patch_points
from separatrix.solvers.problem import Guesses, Problem, unit_for
from separatrix.trajectories.designs.constraints import WHOLE_PATH, Check, Place
from separatrix.trajectories.designs.intent import Intent
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import Leg
from separatrix.trajectories.ends.end_points import EndPoint, FreeEnd
from separatrix.trajectories.trajectory import Trajectory

MOST_PATCHES = 5000
_SHOWN_DAY = 0.005  # days are shown to two places, so one that is typed back may be this far off
_TILT = 1e-4  # of a node's velocity: a planar design gets this, if it has to leave the plane


def in_model(nodes: Array, source: Model, model: Model) -> Array:
    """Nodes (n, 7) of one model, from time 0 on, as a first guess in another."""
    return nodes if source.kind == model.kind else model.from_circular(source.to_circular(nodes))


class Design:
    """The patch points of an itinerary in a model, and the conditions that its intent sets on them.

    Attributes
    ----------
    nodes : ndarray, shape (n, 7)
    burns : ndarray, shape (n - 1,)
        The joints that may have a manoeuvre.
    owners : ndarray, shape (n - 2,)
        The leg that starts from each node but the first and the last.
    gauges : list of Gauge and Floor
        One for each constraint at a point, and then one for each floor.
    """

    def __init__(self, itinerary: Itinerary, model: Model, spacing: float, closeness: float) -> None:
        self.itinerary = itinerary
        self.model = model
        self.intent = itinerary.intent
        if itinerary.days > MOST_PATCHES * spacing * model.system.time_days:
            raise InputError(f"the corrector takes at most {MOST_PATCHES:,} patch points; shorten {itinerary.name!r}")
        constraints = [constraint for constraint in self.intent.constraints if constraint.at != WHOLE_PATH]
        constrained = self._times_of([constraint.at for constraint in constraints])
        burning = self._times_of(self.intent.manoeuvres or ())
        nodes, self.owners = self._patches(np.unique(np.r_[constrained, burning]), spacing, closeness)

        def nodes_at(times: Array) -> Array:
            return 1 + np.abs(nodes[1:, :1] - times).argmin(axis=0)

        self._burn_nodes = nodes_at(burning)
        self.burns = np.isin(np.arange(1, len(nodes)), self._burn_nodes) | (self.intent.manoeuvres is None)
        self.burns[0] &= self.departure.takes_manoeuvre
        self.burns[-1] &= self.arrival.takes_manoeuvre
        self.nodes = self._tilted(in_model(nodes, itinerary.model, model))
        self.unit = unit_for(model, self.nodes)

        self.gauges: list[Gauge | Floor] = [
            Gauge(constraint, model, 0 if node == 1 else node, self.unit)
            for constraint, node in zip(constraints, nodes_at(constrained).tolist(), strict=True)
        ]
        for floor in self.intent.floors(model.system):
            body = model.system.place_of(str(floor.body))
            ends_km = self._lowest_km(self.departure, "start", body), self._lowest_km(self.arrival, "end", body)
            self.gauges.append(Floor(floor, model, len(nodes), ends_km))

    @property
    def departure(self) -> EndPoint:
        return self.intent.departure or FreeEnd()

    @property
    def arrival(self) -> EndPoint:
        return self.intent.arrival or FreeEnd()

    def _lowest_km(self, end: EndPoint, at: str, body: int) -> float:
        """The least altitude at which an end may be held, by its end point or by a constraint."""
        system = self.model.system
        heights = [
            constraint.high
            for constraint in self.intent.constraints
            if (constraint.quantity, constraint.at) == ("altitude_km", at)
            and system.place_of(str(constraint.body)) == body
        ]
        return min([float(end.lowest_km(self.model)[body]), *heights])

    def _tilted(self, nodes: Array) -> Array:
        """An inclination has no gradient in the plane, so a planar design that is asked for one is tilted a little."""
        asked = [getattr(end, "inclination_deg", None) for end in (self.departure, self.arrival)]
        asked += [each.low for each in self.intent.constraints if each.quantity == "inclination_deg"]
        if nodes[:, 3::3].any() or all(angle in (None, 0, 180) for angle in asked):
            return nodes
        nodes = nodes.copy()
        nodes[:, 6] = _TILT * np.linalg.norm(nodes[:, 4:], axis=1)
        return nodes

    def _times_of(self, places: Sequence[Place]) -> Array:
        total = self.itinerary.days
        days = np.array([{"start": 0.0, "end": total}[place] if isinstance(place, str) else place for place in places])
        if (days > total + _SHOWN_DAY).any():
            raise InputError(f"there is no day {days.max():g} in {self.itinerary.name!r}, which lasts {total:.2f} days")
        times = days / self.model.system.time_days
        # A day that names a manoeuvre, or the end of a leg, means that very moment.
        moments = [manoeuvre.time for manoeuvre in self.itinerary.manoeuvres]
        moments += [0.0, *(part.stop for part in self.itinerary.trajectories)]
        nearest = np.array(moments)[np.abs(times[:, None] - moments).argmin(axis=1)]
        return np.where(np.abs(nearest - times) * self.model.system.time_days <= _SHOWN_DAY, nearest, times)

    def _patches(self, wanted: Array, spacing: float, closeness: float) -> tuple[Array, Array]:
        parts = self.itinerary.trajectories
        patches = []
        owners = []
        for index, part in enumerate(parts):
            if not part.coasts:
                raise InputError("a leg of no duration cannot be corrected: remove it")
            for coast in part.coasts:
                patches.append(patch_points(coast, wanted, spacing, closeness))
                owners += [index] * len(patches[-1])
        return np.vstack([parts[0].nodes[:1], *patches, parts[-1].nodes[-1:]]), np.array(owners)

    def problem(self, gauges: int | None = None, *, ends: bool = True, more: Sequence[Condition] = ()) -> Problem:
        """With the first so many `gauges`, or all. Their conditions come first."""
        last = len(self.nodes) - 1
        chosen = self.gauges[:gauges]
        conditions: list[Condition] = [gauge.condition for gauge in chosen]
        conditions.append(elapsed(1, 0.0, 0.0))
        if not any(gauge.constraint.quantity == "epoch" for gauge in chosen):
            conditions.append(start_time(0.0))
        if ends:
            conditions.append(held_on(self.departure, self.model, 0, self.nodes[0]))
            conditions.append(held_on(self.arrival, self.model, last, self.nodes[last]))
        if ends and self.intent.closed:
            conditions.append(closure(last, self.unit))
        return Problem(self.model, [*conditions, *more], self.unit)

    def checks(self, problem: Problem, guesses: Guesses) -> tuple[Check, ...]:
        """How each gauge that the problem holds stands."""
        return tuple(
            gauge.check(guesses.values[0, rows], guesses.low[0, rows])
            for gauge, condition, rows in zip(self.gauges, problem.conditions, problem.rows, strict=False)
            if gauge.condition is condition
        )

    def result(self, guesses: Guesses) -> Itinerary:
        """The solution, with the same legs and intent. A manoeuvre between two legs belongs to the later one."""
        whole = guesses.trajectory(self.model, 0)
        times = guesses.nodes[0, 1:, 0] - guesses.nodes[0, 1, 0]
        first_times = times[np.searchsorted(self.owners, np.arange(len(self.itinerary.legs)))]
        firsts = np.searchsorted(whole.times, first_times)
        legs = []
        for leg, first, last in zip(self.itinerary.legs, firsts, [*firsts[1:], len(whole.nodes) - 1], strict=True):
            part = Trajectory(whole.model, whole.nodes[first : last + 1], leg.label)
            legs.append(Leg.of(part.delayed(-part.start) if part.model.autonomous else part))
        return Itinerary(self.itinerary.name, tuple(legs), self._intent_at(guesses))

    def _intent_at(self, guesses: Guesses) -> Intent:
        """With each day moved to where its patch point has gone."""
        days = (guesses.nodes[0, :, 0] - guesses.nodes[0, 0, 0]) * self.model.system.time_days
        nodes = iter(int(gauge.condition.at[0]) for gauge in self.gauges)
        constraints = []
        for constraint in self.intent.constraints:
            node = 0 if constraint.at == WHOLE_PATH else next(nodes)
            constraints.append(constraint if isinstance(constraint.at, str) else constraint.moved(float(days[node])))
        manoeuvres = self.intent.manoeuvres
        if manoeuvres is not None:
            places = zip(manoeuvres, days[self._burn_nodes].tolist(), strict=True)
            manoeuvres = tuple(place if isinstance(place, str) else day for place, day in places)
        return replace(self.intent, constraints=tuple(constraints), manoeuvres=manoeuvres)

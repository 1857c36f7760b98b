"""Lawden's primer vector along a design: where another manoeuvre would pay, and in which direction.

It is the multiplier of the velocity in the optimiser's own equations, so it allows for the end points, the constraints
and the floor. Source: Lawden, Optimal Trajectories for Space Navigation (1963); Lion and Handelsman, AIAA Journal 6
(1968).
"""

from dataclasses import dataclass, field, replace

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.runner import Runner
from separatrix.solvers.correction.corrector import correct
from separatrix.solvers.correction.design import Design
from separatrix.solvers.correction.editing import places_of
from separatrix.solvers.correction.ends import with_both_ends
from separatrix.solvers.correction.mesh import Role
from separatrix.solvers.correction.outcome import Correction
from separatrix.solvers.optimiser import costates
from separatrix.solvers.patches import PATCH_TIME
from separatrix.trajectories.designs.itinerary import Itinerary, as_itinerary
from separatrix.trajectories.designs.leg import Designed

_SAMPLES = 12  # in each segment
_SAME_DAY = 1e-6
_WORTH_A_MANOEUVRE = 1.02
_BESIDE = 0.01  # of the flight: a peak this near to a manoeuvre only asks for that one to be moved


@dataclass(frozen=True, eq=False)
class Primer:
    """The primer vector of an itinerary. At an optimum its length is 1 at each manoeuvre, and less in between.

    Attributes
    ----------
    itinerary : Itinerary
    days : ndarray, shape (N,)
        Along its ways. A stay, or a leg that is locked, takes no manoeuvre and has none.
    vectors : ndarray, shape (N, 3)
        Along the rotating axes. A small manoeuvre along one saves its length, less 1, times its own size.
    """

    itinerary: Itinerary
    days: Array = field(repr=False)
    vectors: Array = field(repr=False)

    @property
    def lengths(self) -> Array:
        return np.linalg.norm(self.vectors, axis=1)

    @property
    def optimal(self) -> bool:
        """Whether it lies along each manoeuvre, with length 1. If not, `correct` would save delta-v."""
        for manoeuvre in self.itinerary.manoeuvres:
            beside = self.vectors[np.abs(self.days - manoeuvre.day) < _SAME_DAY]
            errors = np.linalg.norm(beside - manoeuvre.vector_mps / manoeuvre.delta_v_mps, axis=1)
            if len(beside) and errors.min() > _WORTH_A_MANOEUVRE - 1:
                return False
        return True

    @property
    def suggested_day(self) -> float | None:
        """When another manoeuvre would pay most; None if none would."""
        burns = np.array([manoeuvre.day for manoeuvre in self.itinerary.manoeuvres])
        apart = np.abs(self.days[:, None] - burns).min(axis=1) > _BESIDE * self.itinerary.days
        lengths = np.where(apart, self.lengths, 0.0)
        return float(self.days[lengths.argmax()]) if lengths.max() > _WORTH_A_MANOEUVRE else None

    def followed(self, runner: Runner | None = None) -> Correction:
        """The itinerary optimised again, with the suggested manoeuvre allowed."""
        if self.suggested_day is None:
            raise InputError("the primer vector suggests no further manoeuvre")
        design = _as_it_is(self.itinerary)
        time = self.suggested_day / design.system.time_days
        index, part = next(each for each in enumerate(design.trajectories) if time <= each[1].stop)
        leg = design.legs[index]
        places = (*(leg.intent.manoeuvres or ()), *places_of(part, [time]))
        return correct(design.with_leg(index, leg.with_intent(manoeuvres=places)), runner)


def _as_it_is(itinerary: Itinerary) -> Itinerary:
    """With its ends held, and only its present manoeuvres allowed."""
    held = replace(itinerary, intent=with_both_ends(itinerary))
    return held.with_legs(
        leg.with_intent(manoeuvres=places_of(leg.trajectory, [each.time for each in leg.trajectory.manoeuvres]))
        for leg in held.legs
    )


def primer_vector(itinerary: Itinerary | Designed) -> Primer:
    """The primer vector along a continuous itinerary.

    It is exact for one whose manoeuvres are optimal where they are, as after `correct`; otherwise it is a guide.

    Parameters
    ----------
    itinerary : Itinerary

    Returns
    -------
    Primer
    """
    itinerary = as_itinerary(itinerary)
    if not (itinerary.legs and itinerary.continuous and itinerary.manoeuvres):
        raise InputError("the primer vector needs a continuous itinerary with a manoeuvre")
    model = itinerary.model
    design = Design(_as_it_is(itinerary), model, 0.5 * PATCH_TIME, 1.0)
    design.keep_versions_of(itinerary)
    problem = design.problem()
    multipliers = costates(problem, problem.start_from(design.nodes[None], design.burns[None]))[0]

    # The multiplier at a joint is carried back along its segment by the transpose of the transition matrix.
    ways = [
        range(first + 1, last)
        for first, last, role in zip(design.boundaries, design.boundaries[1:], design.roles, strict=False)
        if role == Role.WAY
    ]
    if not ways:
        raise InputError("the primer vector needs a leg that is neither a stay nor locked")
    segments = np.concatenate(ways).repeat(_SAMPLES)
    starts = design.nodes[segments]
    stops = design.nodes[segments + 1, 0]
    fractions = np.tile(np.linspace(0, 1, _SAMPLES), len(segments) // _SAMPLES)
    times = starts[:, 0] + fractions * (stops - starts[:, 0])
    nodes = np.column_stack([times, model.propagate(starts, times).states])
    matrices = model.propagate(nodes, stops, stm=True).stm
    assert matrices is not None
    vectors = np.einsum("nij,ni->nj", matrices, multipliers[segments])[:, 3:]
    return Primer(itinerary, times * model.system.time_days, vectors)

"""Move a design into the ephemeris near a date, at an epoch when the Sun stands where the design has it."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np

from separatrix.errors import ConvergenceError, InputError
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.models.time import SECONDS_PER_DAY, utc_text
from separatrix.runner import Runner
from separatrix.solvers.correction.corrector import Correction, Iteration, correct
from separatrix.trajectories.designs.constraints import Constraint
from separatrix.trajectories.designs.itinerary import Itinerary, as_itinerary
from separatrix.trajectories.designs.sun import sun_offset
from separatrix.trajectories.ends.end_points import EndPoint
from separatrix.trajectories.ends.states import DatedState
from separatrix.transfers.results import Transfer

_TURNS = 0, 1, -1  # of the Sun: the epochs that are tried, the nearest first
_NEAR_DAYS = 16.0  # half a month, as for a design that waits for the Sun
_ROUNDS = 5  # each takes the miss of the Sun's angle down about tenfold


def matching_epochs(itinerary: Itinerary, near: Ephemeris) -> list[Ephemeris]:
    """The ephemeris at epochs that put the Sun at the design's angle half way through the flight, the nearest first.

    A design whose model has no Sun, or has dates already, starts at the date itself.
    """
    first = sun_offset(itinerary, near)
    if first is None:
        return [near]
    epochs = []
    for turns in _TURNS:
        model = near.later(turns * 2 * np.pi / abs(first.rate))
        for _ in range(_ROUNDS):
            offset = sun_offset(itinerary, model)
            assert offset is not None
            model = model.later(offset.delay)
        epochs.append(model)
    return sorted(epochs, key=lambda model: abs(model.epoch_s - near.epoch_s))


def own_date(itinerary: Itinerary) -> float | None:
    """The epoch at which it must start if an end is the state of a real spacecraft; for an arrival, roughly."""
    intent = itinerary.intent
    if isinstance(intent.departure, DatedState):
        return intent.departure.epoch_s
    if isinstance(intent.arrival, DatedState):
        return intent.arrival.epoch_s - itinerary.days * SECONDS_PER_DAY
    return None


def require_own_date(point: EndPoint | None, near_s: float, days: float) -> None:
    """Refuse a date that is too far from that of a real spacecraft's state for a flight of these days to have it."""
    if isinstance(point, DatedState) and abs(point.epoch_s - near_s) > (days + _NEAR_DAYS) * SECONDS_PER_DAY:
        raise InputError(f"an end is {point}, so the flight cannot be near {utc_text(near_s)}")


def into_ephemeris(
    design: Itinerary | Transfer,
    near: str | datetime | float | Ephemeris,
    runner: Runner | None = None,
    *,
    kernels: Sequence[str | os.PathLike[str]] = (),
    report: Callable[[Iteration], object] | None = None,
) -> Correction:
    """Correct a design among the real bodies, with its intent kept.

    One from the bicircular model starts within half a synodic month of the date, when the Sun's angle is its own. If
    it cannot be corrected there, the months before and after are tried. One that leaves or meets a real spacecraft
    keeps that date.

    Parameters
    ----------
    design : Itinerary or Transfer
    near : str, datetime, float or Ephemeris
        The date. An `Ephemeris` also gives the bodies and the forces.
    runner : Runner, optional
    kernels : sequence of paths
        SPK files, for moons other than the Earth's.
    report : callable, optional
        Gets each iteration of the corrector.

    Returns
    -------
    Correction
    """
    itinerary = as_itinerary(design)
    model = near if isinstance(near, Ephemeris) else Ephemeris(itinerary.system, near, kernels)
    intent = itinerary.intent
    for end in (intent.departure, intent.arrival):
        require_own_date(end, model.epoch_s, itinerary.days)
    if (epoch_s := own_date(itinerary)) is not None:
        constraints = [each for each in intent.constraints if (each.quantity, each.at) != ("epoch", "end")]
        if isinstance(intent.arrival, DatedState):
            constraints.append(Constraint("epoch", intent.arrival.epoch_s, "end"))
        return correct(itinerary, runner, model=model.on(epoch_s), constraints=constraints, report=report)
    *earlier, last = matching_epochs(itinerary, model)
    for epoch in earlier:
        try:
            return correct(itinerary, runner, model=epoch, report=report)
        except ConvergenceError:
            continue
    return correct(itinerary, runner, model=last, report=report)

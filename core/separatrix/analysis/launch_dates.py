"""A transfer on each date of a span, each corrected from its neighbour with the intent kept."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from math import nan

import numpy as np

from separatrix.analysis.eclipses import eclipses
from separatrix.analysis.sky import Epoch, Sky, ephemeris_at
from separatrix.arrays import Array
from separatrix.errors import ConvergenceError, InputError, require_count, require_positive
from separatrix.models.elements import Osculating, dot
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.models.system import SECONDS_PER_DAY
from separatrix.models.time import short_utc_text, utc_text
from separatrix.plottable import Plottable
from separatrix.runner import Runner
from separatrix.solvers.correction.corrector import correct
from separatrix.solvers.correction.ends import with_default_ends
from separatrix.trajectories.designs.constraints import Constraint
from separatrix.trajectories.designs.itinerary import Designed, Itinerary, as_itinerary
from separatrix.trajectories.ends.end_points import FreeEnd
from separatrix.trajectories.trajectory import Trajectory

MOST_DATES = 2000
MEASURES = {
    "delta_v_mps": ("Delta-v", "m/s"),
    "flight_days": ("Flight time", "days"),
    "c3_km2_s2": ("C3", "km²/s²"),
    "declination_deg": ("Declination", "degrees"),
    "eclipse_minutes": ("Longest eclipse", "min"),
}
_MOST_FAILURES = 2  # in a row, after which a date is tried only once: the window has probably closed
_LONGEST_STEP = 0.7  # in radians of the primaries' motion: from further off, the rotating frame has stretched too much
_PARTS = 3  # a step that fails is tried again in so many
_MOST_PARTS = 8


@dataclass(frozen=True, eq=False)
class LaunchDate:
    """The transfer that leaves on one date. If none was found, its numbers are NaN.

    Attributes
    ----------
    epoch_s : float
        In seconds of TDB since J2000.
    itinerary : Itinerary or None
    delta_v_mps, flight_days, eclipse_minutes : float
    c3_km2_s2, declination_deg : float
        Just after the departure, about the body that is left. The declination is that of the outgoing asymptote, or of
        the apoapsis if the orbit is bound: from the J2000 equator for the Earth, else from the plane of the primaries.
    warnings : tuple of str
        Why it failed, or what is wrong with it.
    """

    epoch_s: float
    itinerary: Itinerary | None = field(default=None, repr=False)
    delta_v_mps: float = nan
    flight_days: float = nan
    c3_km2_s2: float = nan
    declination_deg: float = nan
    eclipse_minutes: float = nan
    warnings: tuple[str, ...] = ()

    @property
    def when(self) -> str:
        """The date in UTC."""
        return utc_text(self.epoch_s)

    @property
    def status(self) -> str:
        """One of "found", "failed", and "flagged" for a transfer with a warning such as an impact."""
        return "failed" if self.itinerary is None else "flagged" if self.warnings else "found"

    @property
    def measures(self) -> list[str]:
        """Each of the `MEASURES` as text; empty if it failed."""
        return [f"{getattr(self, name):z,.2f}" if self.itinerary else "" for name in MEASURES]

    @property
    def remark(self) -> str:
        """Its warnings as one text."""
        return " ".join(["Failed."] * (self.itinerary is None) + list(self.warnings))


@dataclass(frozen=True, eq=False)
class LaunchDates(Plottable):
    """A sequence of `LaunchDate`, in order of time.

    Attributes
    ----------
    design : Itinerary
        From which they were corrected.
    model : Ephemeris
        With its time 0 on the first date.
    dates : tuple of LaunchDate
    """

    design: Itinerary = field(repr=False)
    model: Ephemeris
    dates: tuple[LaunchDate, ...]

    def __len__(self) -> int:
        return len(self.dates)

    def __iter__(self) -> Iterator[LaunchDate]:
        return iter(self.dates)

    def __getitem__(self, index: int) -> LaunchDate:
        return self.dates[index]

    def values(self, name: str) -> Array:
        """One attribute of every date, such as "delta_v_mps"."""
        return np.array([getattr(date, name) for date in self])

    @property
    def best(self) -> LaunchDate | None:
        """The cheapest that has no warning."""
        return min((date for date in self if date.status == "found"), key=lambda date: date.delta_v_mps, default=None)

    @property
    def summary(self) -> str:
        """How many were found, and the cheapest."""
        statuses = [date.status for date in self]
        faults = [f"{statuses.count(status)} {status}" for status in ("flagged", "failed") if status in statuses]
        text = ", ".join([f"{statuses.count('found')} of {len(self)} dates found", *faults])
        if self.best is None:
            return f"{text}."
        return f"{text}. The least is {self.best.delta_v_mps:,.1f} m/s, on {short_utc_text(self.best.epoch_s)}."


def departure_conic(trajectory: Trajectory) -> tuple[float, float]:
    """C3 in km²/s² and the declination in degrees, at the start of the first coast."""
    system = trajectory.system
    node = trajectory.coasts[0].nodes[:1]
    body = int(system.distances(node[0, 1:])[1] < system.hill_radius)
    seen = Osculating(trajectory.model, node[:, 0], node[:, 1:], body)
    c3 = float(seen.speed[0] ** 2 - 2 * seen.gm / seen.distance[0])
    momentum = seen.momentum[0]
    eccentricity = np.cross(seen.velocity[0], momentum) / seen.gm - seen.position[0] / seen.distance[0]
    outward = np.sqrt(max(c3, 0.0)) / seen.gm * np.cross(momentum, eccentricity) - eccentricity
    pole = seen.pole[0]
    declination = np.arctan2(dot(outward, pole), np.linalg.norm(np.cross(outward, pole)))
    return c3 * (system.speed_mps / 1e3) ** 2, float(np.degrees(declination))


def _leaving_on(design: Itinerary, model: Ephemeris, runner: Runner) -> Itinerary:
    """A date that the intent sets for the start gives way. One that it sets for a later point is kept."""
    constraints = [
        each for each in design.intent.constraints if each.quantity != "epoch" or each.at not in ("start", 0)
    ]
    if any(each.quantity == "epoch" for each in constraints):
        constraints.append(Constraint("epoch", model.epoch_s))
    return correct(design, runner, constraints=constraints, model=model).after


def _stepped(neighbour: Itinerary, model: Ephemeris, parts: int, runner: Runner) -> Itinerary:
    for epoch_s in np.linspace(neighbour.model.start_epoch_s or 0.0, model.epoch_s, parts + 1)[1:].tolist():
        neighbour = _leaving_on(neighbour, model.on(epoch_s), runner)
    return neighbour


def _attempts(
    design: Itinerary, neighbour: Itinerary, model: Ephemeris, runner: Runner
) -> list[Callable[[], Itinerary]]:
    """The ways to reach a date, the likeliest first."""
    direct = partial(_leaving_on, design, model, runner)
    if (known_s := neighbour.model.start_epoch_s) is None:
        return [direct]
    parts = max(int(np.ceil(abs(model.epoch_s - known_s) / model.system.time_s / _LONGEST_STEP)), 1)
    if parts <= _MOST_PARTS:
        ways = [
            partial(_stepped, neighbour, model, count, runner) for count in (parts, min(_PARTS * parts, _MOST_PARTS))
        ]
        return [*ways, *([] if design.ephemeris else [direct])]

    def by_the_cr3bp() -> Itinerary:
        undated = [each for each in design.intent.constraints if each.quantity != "epoch"]
        circular = correct(neighbour, runner, constraints=undated, model=model.system).after
        return _leaving_on(circular.with_intent(constraints=design.intent.constraints), model, runner)

    return [partial(_leaving_on, neighbour, model, runner), by_the_cr3bp if design.ephemeris else direct]


def _date(attempts: list[Callable[[], Itinerary]], model: Ephemeris) -> LaunchDate:
    """The first attempt with no warning, or else the first that converges."""
    found: Itinerary | None = None
    reason = ""
    for attempt in attempts:
        try:
            made = attempt()
        except ConvergenceError as error:
            reason = reason or str(error)
            continue
        found = made if found is None or not made.warnings else found
        if not made.warnings:
            break
    if found is None:
        return LaunchDate(model.epoch_s, warnings=(f"{reason[:1].upper()}{reason[1:]}.",))
    dark = eclipses(found).longest_minutes() if Sky(found.model).knows("Sun") and any(model.radii_km.values()) else nan
    conic = departure_conic(found.trajectory)
    return LaunchDate(model.epoch_s, found, found.delta_v_mps, found.days, *conic, dark, found.warnings)


def _nearest_date(design: Itinerary, model: Ephemeris, times: Array) -> int:
    """The date to begin with: that nearest the design's own, or else that with the Sun where the design has it."""
    apart = np.abs(times + (model.epoch_s - (design.model.start_epoch_s or np.inf)) / model.system.time_s)
    if apart.min() <= _LONGEST_STEP * _PARTS:
        return int(apart.argmin())
    halfway = 0.5 * design.trajectory.stop
    wanted = design.model.sun_angles(np.array([halfway]))
    real = model.sun_angles(times + halfway)
    return 0 if wanted is None or real is None else int(np.cos(real - wanted).argmax())


def launch_dates(
    design: Itinerary | Designed,
    first: Epoch | None = None,
    count: int = 30,
    step_days: float = 1.0,
    runner: Runner | None = None,
) -> LaunchDates:
    """Correct a transfer in the ephemeris for each of a row of departure dates.

    Each date starts from the last that was found, so the row follows one kind of transfer. Another kind may be cheaper,
    or exist on a date that fails. An end on a periodic orbit keeps its free phase.

    Parameters
    ----------
    design : Itinerary or Transfer
        In any model. Its ends, constraints, manoeuvres and floor hold on every date.
    first : date or Ephemeris, optional
        By default the design's own date. A date keeps the design's kernels and forces.
    count : int
    step_days : float
    runner : Runner, optional

    Returns
    -------
    LaunchDates
    """
    runner = runner or Runner()
    design = as_itinerary(design)
    system = design.system
    designed_in = design.ephemeris
    if first is None and designed_in is None:
        raise InputError(f"{design.name!r} has no date of its own: give the first date")
    if designed_in is not None and not isinstance(first, Ephemeris):
        first = designed_in if first is None else designed_in.on(first)
    assert first is not None
    model = ephemeris_at(system, first).suited_to(design.model, lambda: design.trajectory.altitudes_km)
    intent, _ = with_default_ends(design, model)
    if intent.departure in (None, FreeEnd()) and not intent.constraints:
        raise InputError(
            f"{design.name!r} is not a transfer: nothing holds its start. Use one from a search, or set its departure"
        )
    step = require_positive("step_days", step_days) * SECONDS_PER_DAY / system.time_s
    times = step * np.arange(require_count("count", count, 1, MOST_DATES))
    model.require_dates(0.0, times[-1] + design.days / system.time_days)

    start = _nearest_date(design, model, times)
    dates: dict[int, LaunchDate] = {}
    for indices in (range(start, count), range(start - 1, -1, -1)):
        neighbour = next((dates[index].itinerary for index in sorted(dates) if dates[index].itinerary), None) or design
        failures = 0
        for index in indices:
            today = model.later(times[index])
            part = runner.part(len(dates) / count, (len(dates) + 1) / count, "Stepping the date")
            attempts = _attempts(design, neighbour, today, part)
            dates[index] = _date(attempts[:1] if failures >= _MOST_FAILURES else attempts, today)
            neighbour = dates[index].itinerary or neighbour
            failures = 0 if dates[index].status == "found" else failures + 1
    return LaunchDates(design, model, tuple(dates[index] for index in range(count)))

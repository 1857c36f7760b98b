"""What can be demanded of a trajectory at a point, and how a demand stands."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from separatrix.errors import InputError, require_number, unknown_name
from separatrix.models.time import seconds_of, utc_date
from separatrix.trajectories.designs.quantities import ABOUT_A_BODY, QUANTITIES

Place = float | str  # a day, "start" or "end"; for a constraint also an apsis, such as "periapsis 2"
WHOLE_PATH = "path"
SHOWN_DAY = 0.005  # days are shown to two places, so one that is typed back may be this far off
_APSIS = re.compile(r"(periapsis|apoapsis)(?:\s+([1-9]\d{0,3}))?")


def apsis_in(place: str) -> tuple[str, int]:
    """The kind of apsis that a place names, and its number from 1."""
    if (match := _APSIS.fullmatch(place.strip().casefold())) is None:
        raise InputError(f"a point is a day, 'start', 'end', or an apsis such as 'periapsis 2', not {place!r}")
    return match[1], int(match[2] or 1)


def checked_place(at: Place) -> Place:
    if not isinstance(at, str):
        return require_number("the day of a point", at, 0)
    if at not in ("start", "end"):
        raise InputError(f"a point is a day, 'start' or 'end', not {at!r}")
    return at


@dataclass(frozen=True, init=False)
class Constraint:
    """A quantity must have a value at a point, or lie within bounds there.

    Parameters
    ----------
    quantity : str
        "x_km", "y_km", "z_km", "vx_mps", "vy_mps", "vz_mps" or "jacobi", in the rotating frame; "altitude_km",
        "inclination_deg", "radial_speed_mps" or "speed_over_circular", about a body; "days" since the start, which at
        the end is the total time; "leg_days" since the start of the leg; or "epoch", a date.
    value : float, date or pair
        A pair is a lower and an upper bound, of which one may be None.
    at : float or str
        A day, "start", "end", or an apsis about the `body` (by default P2), such as "periapsis 2". Given to a leg, it
        counts from that leg's start. A point is seen after its manoeuvre, but the start before its own. A lower bound
        on "altitude_km" may also be `at="path"`, which holds it all the way.
    body : str, optional
        For the quantities that are about a body.

    Attributes
    ----------
    low, high : float
        The bounds: equal for a value, and infinite where open. An epoch is in seconds of TDB since J2000.
    """

    quantity: str
    low: float
    high: float
    at: Place
    body: str | None

    def __init__(self, quantity: str, value: Any, at: Place = "start", body: str | None = None) -> None:
        if quantity not in QUANTITIES:
            raise unknown_name("quantity", str(quantity), QUANTITIES)
        if (quantity in ABOUT_A_BODY) != (body is not None):
            raise InputError(f"{quantity} {'takes no' if body else 'needs the name of a'} body")

        def number(given: str | datetime | float) -> float:
            return seconds_of(given) if quantity == "epoch" else require_number(quantity, given)

        lower, upper = value if isinstance(value, tuple | list) and len(value) == 2 else (value, value)
        low = -np.inf if lower is None else number(lower)
        high = np.inf if upper is None else number(upper)
        if low > high or (lower is None and upper is None):
            raise InputError(f"{quantity} needs a value, or bounds from a lower number to a higher one")
        if isinstance(at, str) and at not in ("start", "end", WHOLE_PATH):
            at = "{} {}".format(*apsis_in(at))
        elif at != WHOLE_PATH:
            at = checked_place(at)
        elif quantity != "altitude_km" or upper is not None:
            raise InputError("only a lower bound on altitude_km can hold along the whole path")
        vars(self).update(quantity=quantity, low=low, high=high, at=at, body=body)

    @classmethod
    def parking_orbit(cls, body: str, altitude_km: float, at: Place = "start") -> list[Constraint]:
        """The three constraints that make a point part of a circular orbit at this altitude."""
        wanted = {"altitude_km": altitude_km, "radial_speed_mps": 0.0, "speed_over_circular": 1.0}
        return [cls(quantity, value, at, body) for quantity, value in wanted.items()]

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """With None where one is open."""
        return (self.low if np.isfinite(self.low) else None, self.high if np.isfinite(self.high) else None)

    def moved(self, at: Place) -> Constraint:
        """The same constraint on another day."""
        return Constraint(self.quantity, self.bounds, at, self.body)

    def text_of(self, value: float) -> str:
        """A value of its quantity, in words."""
        return f"{utc_date(value + 0.5):%Y-%m-%d %H:%M:%S}" if self.quantity == "epoch" else f"{value:z,.9g}"

    def __str__(self) -> str:
        low, high = (None if bound is None else self.text_of(bound) for bound in self.bounds)
        if low == high:
            wanted = f"= {low}"
        elif low and high:
            wanted = f"{low} to {high}"
        else:
            wanted = f"≥ {low}" if low else f"≤ {high}"
        if self.at == WHOLE_PATH:
            where = "along the whole path"
        elif isinstance(self.at, str):
            where = f"at the {self.at}" if self.at in ("start", "end") else f"at {self.at}"
        else:
            where = f"at day {self.at:.2f}"
        return f"{self.quantity}{f' about {self.body}' if self.body else ''} {wanted} {where}"


@dataclass(frozen=True)
class Check:
    """How a `constraint` stands: its quantity's `value`, and the `status` "met", "at a bound" or "violated"."""

    constraint: Constraint
    value: float
    status: str

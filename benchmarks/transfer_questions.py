"""Questions for the transfer search, drawn at random over eight systems and every kind of end.

Sizes are drawn in Hill radii and flight times in the system's own unit, so no system is treated apart. Each question
depends only on its number.
"""

from typing import NamedTuple

import numpy as np

import separatrix as sx

SYSTEMS = (
    "earth-moon",
    "sun-earth",
    "sun-mars",
    "mars-phobos",
    "jupiter-europa",
    "jupiter-ganymede",
    "saturn-titan",
    "saturn-enceladus",
)
FAMILIES = "L1-lyapunov", "L2-lyapunov", "L1-halo-north", "L2-halo-south", "L2-halo-north", "L1-vertical", "DRO"
KINDS = {"orbit": 0.42, "torus": 0.08, "state": 0.1, "circle": 0.12, "ellipse": 0.08, "outer": 0.12, "entry": 0.08}
FLIGHT_TIMES = 2.0, 24.0  # from a third of a turn of the primaries to four turns
LARGEST_ORBIT = 2.5  # in Hill radii, either way from its middle
WITH_THE_SUN = 0.4  # of the Earth's and the Moon's questions
LOW_EARTH_ORBIT = "Earth altitude_km=200"


class Question(NamedTuple):
    system: str
    departure: str
    arrival: str
    days: float
    with_the_sun: bool

    @property
    def mirrored(self):
        """The same flights backward: (x, -y, z, -t). None if the arrival is an entry, which cannot be a departure."""
        if "angle_deg" in self.arrival:
            return None
        return self._replace(departure=_reflected(self.arrival), arrival=_reflected(self.departure))


def _reflected(text):
    """Every end but a state is its own mirror image."""
    if not text.startswith("state"):
        return text
    return _state_text(np.array(text.split()[1:], float) * [1, -1, 1, -1, 1, -1])


def _state_text(state):
    return "state " + " ".join(f"{value:.10g}" for value in state)


def _log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _orbit(system, random, families=FAMILIES):
    """Its text. It keeps half a radius clear of the smaller body; there may be none such in a family."""
    while True:
        name = str(random.choice(families))
        rows = sx.Catalog().family(system, name).rows
        sizes = np.max([rows[f"{axis}_amplitude_km"] for axis in "xyz"], axis=0) / system.length_km / system.hill_radius
        usable = (rows["altitude_p2_km"] > 0.5 * system.radii_km[1]) & (sizes > 0.2) & (sizes < LARGEST_ORBIT)
        if usable.any():
            return f"{name} jacobi={random.choice(rows[usable])['jacobi']:.12g}"
        families = FAMILIES


def _end(system, kind, random):
    large, small = system.bodies
    hill_km = system.hill_radius * system.length_km
    radius_km = system.radii_km[1]
    low_km = radius_km * _log_uniform(random, 0.06, 0.3)
    plane = random.choice(["", f" inclination_deg={random.uniform(10, 170):.0f}"])
    if kind == "orbit":
        return _orbit(system, random)
    if kind == "torus":
        return f"{_orbit(system, random, ['DRO'])} amplitude_km={hill_km * random.uniform(0.05, 0.15):.3g}"
    if kind == "state":  # near an orbit, as after a poor insertion
        orbit = sx.end_point(_orbit(system, random), system).trajectory
        state = orbit.at(np.array([random.uniform(0, orbit.period)]))[0]
        return _state_text(state + 0.03 * system.hill_radius * random.normal(size=6))
    if kind == "circle":
        return f"{small} altitude_km={low_km:.3g}{plane}"
    if kind == "ellipse":
        high_km = max(hill_km * random.uniform(0.1, 0.3) - radius_km, 1.5 * low_km)
        return f"{small} periapsis_km={low_km:.3g} apoapsis_km={high_km:.3g}{plane}"
    if kind == "entry":
        return f"{small} altitude_km={0.02 * radius_km:.3g} angle_deg={-random.uniform(3, 40):.0f}"
    if large == "Earth":
        return str(random.choice([LOW_EARTH_ORBIT, "Earth periapsis_km=250 apoapsis_km=35786"]))
    return f"{large} altitude_km={system.length_km * random.uniform(0.6, 0.8) - system.radii_km[0]:.4g}"


def question(number):
    random = np.random.default_rng([2026, number])
    system = sx.System.named(SYSTEMS[number % len(SYSTEMS)])
    while True:
        kinds = random.choice(list(KINDS), 2, p=list(KINDS.values()))
        low = [kind in ("circle", "ellipse", "entry") for kind in kinds]
        if kinds[0] == "entry" or all(low) or all(kinds == "outer"):  # those are problems of two bodies
            continue
        try:
            ends = [_end(system, kind, random) for kind in kinds]
            points = [sx.end_point(text, system) for text in ends]
        except sx.SeparatrixError:  # a torus of that size does not exist
            continue
        if all((point.lowest_km(sx.CR3BP(system)) > 0).all() for point in points):
            break
    days = float(f"{_log_uniform(random, *FLIGHT_TIMES) * system.time_days:.3g}")
    with_the_sun = system.name == "earth-moon" and "state" not in kinds and random.random() < WITH_THE_SUN
    return Question(system.name, *ends, days, bool(with_the_sun))

"""The kind of a transfer, in words: what it goes round and passes on its way, and where it manoeuvres."""

import numpy as np

from separatrix.arrays import Array
from separatrix.models.elements import Osculating
from separatrix.models.engine import Event
from separatrix.trajectories.ends.conics import ConicEnd
from separatrix.trajectories.ends.end_points import EndPoint
from separatrix.trajectories.ends.states import FixedState
from separatrix.trajectories.trajectory import Trajectory

_FLYBY = 0.4  # within this many Hill radii of P2
_AT_THE_FLYBY = 3.0  # a manoeuvre powers it within the time of so many radians at the periapsis
_AT_AN_END = 0.3  # a periapsis within so many radians of an end is the departure or the arrival itself
_AWAY_FROM_P2 = 0.25  # a periapsis about P1 that is nearer to P2 than this belongs to an orbit about P2
_OUTSIDE = 2.0  # from the barycentre, where the Sun's tide shapes a path
_A_NUDGE = 0.05  # of the Hill speed: a manoeuvre this small only steps on or off a manifold


def with_article(body: str) -> str:
    return f"the {body}" if body in ("Sun", "Earth", "Moon") else body


def _counted(count: int, one: str, many: str) -> list[str]:
    return [] if not count else [one] if count == 1 else [f"{count} {many}"]


def _periapses(trajectory: Trajectory, body: int) -> tuple[Array, Osculating]:
    """Those on the way, and not at its ends. One may be at a manoeuvre, which turns a fall into a climb."""
    model = trajectory.model
    nodes = [trajectory.crossings(Event(direction=1, body=body))]
    for manoeuvre in trajectory.manoeuvres:
        states = manoeuvre.state + np.outer([0, 1], np.r_[0.0, 0.0, 0.0, manoeuvre.delta_v])
        before, after = Osculating(model, np.full(2, manoeuvre.time), states, body).radial_speed
        if before < 0 <= after:
            nodes.append(np.r_[manoeuvre.time, states[1]][None])
    found = np.vstack(nodes)
    found = found[np.argsort(found[:, 0])]
    seen = Osculating(model, found[:, 0], found[:, 1:], body)
    rates = seen.speed / seen.distance
    from_the_ends = np.minimum(found[:, 0] - trajectory.start, trajectory.stop - found[:, 0])
    found = found[(rates * from_the_ends > _AT_AN_END) & (rates * np.diff(found[:, 0], prepend=-np.inf) > _AT_AN_END)]
    return found, Osculating(model, found[:, 0], found[:, 1:], body)


def _flyby_words(trajectory: Trajectory) -> list[str]:
    nodes, seen = _periapses(trajectory, 1)
    close = seen.distance < _FLYBY * trajectory.system.hill_radius
    burns = np.array([manoeuvre.time for manoeuvre in trajectory.manoeuvres])
    angles = np.abs(nodes[:, :1] - burns).min(axis=1, initial=np.inf) * seen.speed / seen.distance
    powered = int((close & (angles < _AT_THE_FLYBY)).sum())
    return [
        *_counted(powered, "powered flyby", "powered flybys"),
        *_counted(int(close.sum()) - powered, "flyby", "flybys"),
    ]


def _revolution_words(trajectory: Trajectory) -> list[str]:
    system = trajectory.system
    nodes, _ = _periapses(trajectory, 0)
    distances = system.distances(nodes[:, 1:])
    count = int(((distances[:, 1] > _AWAY_FROM_P2) & (distances[:, 0] < 1)).sum())
    body = with_article(system.bodies[0])
    return _counted(count, f"once round {body}", f"times round {body}")


def _rides_a_manifold(trajectory: Trajectory, end: EndPoint, time: float) -> bool:
    if isinstance(end, ConicEnd | FixedState):
        return False
    spent = sum(np.linalg.norm(manoeuvre.delta_v) for manoeuvre in trajectory.manoeuvres if manoeuvre.time == time)
    return bool(spent < _A_NUDGE * trajectory.system.hill_radius)


def kind_of(trajectory: Trajectory, departure: EndPoint, arrival: EndPoint) -> str:
    """Such as "direct", "powered flyby" or "by way of the Sun, flyby"."""
    words = []
    if np.linalg.norm(trajectory.states[:, :3], axis=1).max() > _OUTSIDE:
        has_sun = trajectory.model.sun_angles(np.zeros(1)) is not None
        words.append("by way of the Sun" if has_sun else "far outside")
    words += _revolution_words(trajectory) + _flyby_words(trajectory)
    ends = (departure, trajectory.start), (arrival, trajectory.stop)
    if any(_rides_a_manifold(trajectory, end, time) for end, time in ends):
        words.append("on a manifold")
    return ", ".join(words) or "direct"

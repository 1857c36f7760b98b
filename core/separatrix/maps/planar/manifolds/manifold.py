"""An invariant manifold of a saddle, as a tree of straight segments on the section."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import require_count, require_number, require_positive
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit
from separatrix.maps.planar.manifolds.segment_index import SegmentIndex
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.system import System

KINDS = ("unstable", "stable")
MOST_SEGMENTS = 20_000_000

SEGMENT = np.dtype(
    [
        ("ends", "<f8", (2, 2)),  # in order along the manifold, away from the orbit; the second may pass a wrap
        ("bulge", "<f4", (2, 2)),  # the curve's tangent at each end, less the chord: see `curve`
        ("span", "<f4", 2),  # the stretch of the parent, from 0 to 1, whose image this is
        ("flight", "<f4", 2),  # at each end, the time to or from the orbit's neighbourhood; 0 inside it
        ("nearest", "<f4", 2),  # the least distances to P1 and P2 of the arcs from here to the orbit
        ("parent", "<i4"),  # -1 for a root, which runs along an eigenvector from a crossing of the orbit
        ("depth", "<i2"),  # generations since the neighbourhood
        ("crossing", "<i2"),  # the crossing of the orbit that is in step with this segment
    ]
)
# A stretch of a segment whose image is still to be drawn, with a lower bound on that image's flight time, and whether
# all of it is known to hit a body.
PENDING = np.dtype([("span", "<f8", 2), ("flight", "<f4"), ("parent", "<i4"), ("impacts", "?")])


@dataclass(frozen=True)
class Arrival:
    """Practical arrival at an orbit, or departure from it.

    An arc has arrived from the moment after which all its crossings of the section are in the orbit's neighbourhood.
    Between two crossings, the offset is taken to shrink geometrically.

    Parameters
    ----------
    distance : float
        A crossing in the neighbourhood is this near to the orbit's own, as a fraction of the Hill radius...
    angle : float
        ...and heads the same way to within this many radians.
    """

    distance: float = 0.05
    angle: float = 0.05

    def __post_init__(self) -> None:
        require_number("arrival distance", self.distance, 1e-12)
        require_number("arrival angle", self.angle, 1e-12)

    def offsets(self, pmap: PoincareMap, points: Array, crossings: Array) -> Array:
        """How far points are from crossings of an orbit; up to 1 inside the neighbourhood."""
        apart, turned = pmap.section.separation(pmap.system, pmap.jacobi, points, crossings)
        return np.maximum(apart / (self.distance * pmap.system.hill_radius), turned / self.angle)


def time_inside(inner: Array, outer: Array, leg_time: Array, orbit_time: Array) -> Array:
    """The part of a leg that is spent inside the neighbourhood, from the offsets at its two ends."""
    with np.errstate(all="ignore"):
        fraction = np.clip(np.log(inner) / np.log(inner / outer), 0, 1)
    return np.where(inner > 1, 0.0, np.where(outer > 1, fraction * np.minimum(leg_time, orbit_time), leg_time))


@dataclass(frozen=True)
class Spacing:
    """How finely a manifold is drawn: the planning paper's Table 1, in the section's coordinates, for Earth-Moon.

    Parameters
    ----------
    upstream : float
        A discontinuity is located to this, on the parent segment.
    shortest : float
        A segment this short may bend as it likes.
    longest : float
    angle : float
        The most that the curve may turn along one segment, in radians.
    bend : float
        The most that length times turn may be.
    """

    upstream: float = 2e-5
    shortest: float = 1e-5
    longest: float = 0.1
    angle: float = 0.3
    bend: float = 1e-3

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_positive(f"spacing {name}", value)

    @classmethod
    def scaled(cls, system: System) -> Spacing:
        """Lengths shrink with the Hill radius. That gives Table 1's values for Titan and Enceladus, or finer ones."""
        scale = min(system.scale, 1.0)
        return cls(
            upstream=cls.upstream * scale,
            shortest=cls.shortest * scale,
            longest=cls.longest * scale**0.5,
            angle=max(cls.angle * scale, 0.1),
            bend=cls.bend * scale,
        )


@dataclass(frozen=True)
class Limits:
    """Where the growth of a manifold stops.

    Parameters
    ----------
    segments : int
        The budget. It is shared among the kinds of path, and in each it cuts off the longest flights.
    depth : int
        The most returns outside the orbit's neighbourhood.
    flight_days : float, optional
    stop_at_impact : bool
        Whether nothing is grown from an arc that has hit a body.
    """

    segments: int = 60_000
    depth: int = 10_000
    flight_days: float | None = None
    stop_at_impact: bool = False

    def __post_init__(self) -> None:
        require_count("segments", self.segments, 1, MOST_SEGMENTS)
        require_count("depth", self.depth, 0, 10_000)
        if self.flight_days is not None:
            require_positive("flight_days", self.flight_days, 1e9)

    def budget(self, stride: int) -> int:
        """The segments allowed to a manifold with this stride; long strides cost more, and get fewer."""
        return max(self.segments // (1 + abs(stride) // 8), min(self.segments, 500))


@dataclass(frozen=True, eq=False)
class Manifold:
    """Both branches of a saddle's stable or unstable manifold, at every crossing of the section.

    Attributes
    ----------
    pmap : PoincareMap
    orbit : PeriodicOrbit
    kind : {"unstable", "stable"}
    segments : ndarray of records, shape (n,)
        Each has its two "ends" (2, 2) on the section, the nondimensional "flight" time (2,) at each, its "depth" in
        returns, and the index of its "parent", which comes before it.
    stride : int
        The returns in one generation: 1, unless the saddle is so weak that one return moves nothing.
    cut_short : bool
        Whether the budget ran out.
    """

    pmap: PoincareMap = field(repr=False)
    orbit: PeriodicOrbit
    kind: str
    segments: Array = field(repr=False)
    pending: Array = field(repr=False)
    stride: int
    spacing: Spacing = field(repr=False)
    arrival: Arrival = field(repr=False)
    cut_short: bool = False

    def __len__(self) -> int:
        return len(self.segments)

    def __repr__(self) -> str:
        return f"<Manifold: {self.label}, {len(self):,} segments{', cut short' * self.cut_short}>"

    @property
    def heading(self) -> int:
        """The direction of time in which the manifold grows away from its orbit."""
        return 1 if self.kind == "unstable" else -1

    @property
    def label(self) -> str:
        return f"{self.kind} manifold of {self.orbit.label}"

    @cached_property
    def complete_to_days(self) -> float:
        """Every arc free of impact with a shorter flight is drawn."""
        return float(self.pending["flight"][self.promising].min(initial=np.inf)) * self.pmap.system.time_days

    @cached_property
    def leaves_the_orbit(self) -> bool:
        """Whether all of it that lies in the orbit's neighbourhood is drawn."""
        parents = self.pending["parent"][self.pending["flight"] == 0]
        return not (self.segments["depth"][parents] == 0).any()

    @property
    def impacts(self) -> Array:
        """For each segment, whether an arc from it to the orbit hits a body."""
        under = self.segments["nearest"] < self.pmap.system.radii
        return under[:, 0] | under[:, 1]

    @property
    def clear(self) -> Array:
        """For each segment, whether it is worth growing on: it hits no body, unless the orbit itself does."""
        return ~self.impacts | self.orbit.impacts

    @property
    def promising(self) -> Array:
        """For each stretch that waits to be grown, whether it may give arcs that are `clear`."""
        return self.clear[self.pending["parent"]] & ~self.pending["impacts"]

    @cached_property
    def index(self) -> SegmentIndex:
        return SegmentIndex(self.segments["ends"], wraps=self.pmap.section.wraps)

    def can_grow(self, limits: Limits) -> bool:
        """Whether it was cut short by a smaller budget than this."""
        return self.cut_short and len(self) + 1 < limits.budget(self.stride)

    def ancestors(self, segment: int) -> list[int]:
        """The segment, its parent, and so on to its root."""
        line = [segment]
        parents = self.segments["parent"]
        while parents[line[-1]] >= 0:
            line.append(int(parents[line[-1]]))
        return line

    def mirrored(self, orbit: PeriodicOrbit) -> Manifold:
        """The manifold of the other kind of `orbit`, which must be the mirror image of this one's."""
        segments = self.segments.take(np.arange(len(self)))  # many times quicker than `copy`, for records
        mirror = self.pmap.section.mirror
        segments["ends"] *= mirror
        segments["bulge"] *= mirror
        apart = self.pmap.difference(self.orbit.points[:, None] * mirror, orbit.points)
        twins = np.abs(apart).sum(axis=2).argmin(axis=1)
        segments["crossing"] = twins[segments["crossing"]]
        return replace(self, orbit=orbit, kind=KINDS[self.kind == "unstable"], segments=segments)


def along(pairs: Array, fractions: Array) -> Array:
    """Values at these fractions of the way between pairs (N, 2, ...)."""
    fractions = fractions.reshape(-1, *[1] * (pairs.ndim - 2))
    return (1 - fractions) * pairs[:, 0] + fractions * pairs[:, 1]


def curve(segments: Array, fractions: Array) -> tuple[Array, Array]:
    """Points and tangents of the cubic that each segment stands for.

    Children grow from the cubic, not the chord: a sensitive leg can magnify the chord's sag into a false branch.
    """
    t = fractions[:, None]
    ends = segments["ends"]
    first = segments["bulge"][:, 0]
    last = segments["bulge"][:, 1]
    points = along(ends, fractions) + t * (1 - t) * ((1 - t) * first - t * last)
    return points, ends[:, 1] - ends[:, 0] + (1 - t) * (1 - 3 * t) * first + t * (3 * t - 2) * last


def fraction_of_curve(segments: Array, fractions: Array) -> Array:
    """The fractions at which the cubics are level with these fractions of their chords."""
    chords = segments["ends"][:, 1] - segments["ends"][:, 0]
    wanted = along(segments["ends"], fractions)
    for _ in range(3):
        ahead = ((curve(segments, fractions)[0] - wanted) * chords).sum(axis=1)
        fractions = np.clip(fractions - ahead / np.maximum((chords * chords).sum(axis=1), 1e-300), 0, 1)
    return fractions

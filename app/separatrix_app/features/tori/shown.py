"""Tori, islands and connections as selections."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.planar.islands import torus_through
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.orbits.tori import fourier
from separatrix.orbits.tori.torus import Torus
from separatrix.orbits.tubes.tube import KINDS, grow_tube
from separatrix.runner import Runner
from separatrix.scenes.shapes import Dots, Line, Rings, Shape, Surface, Track
from separatrix.store.codec import Codec, register
from separatrix.trajectories.designs.leg import Leg
from separatrix.trajectories.trajectory import Trajectory
from separatrix.transfers.torus_connections import TorusConnection
from separatrix_app.document.selection import PATH_WIDTH, Selection, presents
from separatrix_app.document.units import Facts, Units

Item = TypeVar("Item")
REVOLUTIONS = 6  # of the flight that is drawn on a torus, and that it adds to an itinerary
_ISLAND_RETURNS = 1500
_TUBE_ARCS = 120
_TUBE_REACH = 9.0  # e-foldings from the torus, for which an arc is drawn,
_TUBE_NEIGHBOURHOOD = 0.7  # and Hill radii


def surface_shapes(torus: Torus, colour: str, legend: str = "") -> list[Shape]:
    """The torus, and its invariant curve."""
    curve = fourier.evaluated(torus.curve[:, :3], np.linspace(0, 2 * np.pi, 200))
    return [Surface(torus.surface(128, 64), colour, opacity=0.22, legend=legend), Line(curve, colour, 2.0)]


def tube_shapes(torus: Torus) -> list[Shape]:
    """Arcs of both tubes, while they are near. A stable torus has none."""
    if torus.multiplier == 1:
        return []
    days = min(_TUBE_REACH / np.log(torus.multiplier), REVOLUTIONS) * torus.period_days
    shapes: list[Shape] = []
    for kind in KINDS:
        paths = grow_tube(torus, kind, _TUBE_ARCS, days).paths(_TUBE_ARCS)
        starts = np.array([path.states[0, :3] for path in paths])
        reach = _TUBE_NEIGHBOURHOOD * torus.system.hill_radius + 0.5 * np.ptp(starts, axis=0).max()
        pieces = []
        for path in paths:
            left = np.maximum.accumulate(np.linalg.norm(path.states[:, :3] - starts.mean(axis=0), axis=1) > reach)
            away = np.abs(path.times) > 0.3 * abs(path.times[-1])  # until then it would only hide the torus
            pieces += [path.states[away & ~left, :3], np.full((1, 3), np.nan)]
        shapes.append(Line(np.vstack(pieces), kind, 1.0, opacity=0.45, legend=f"{kind} tube"))
    return shapes


@dataclass(frozen=True, eq=False)
class Island:
    """A torus, with the `points` of the map that it was found from."""

    torus: Torus
    points: Array

    @classmethod
    def at(cls, pmap: PoincareMap, point: Array, runner: Runner) -> Island:
        torus = torus_through(pmap, point, runner)
        return cls(torus, np.vstack([point, pmap.iterate(point, _ISLAND_RETURNS, stop_at_surface=False).points[0]]))


register(Codec.of_dataclass("island", Island))


class _OnTorus(Selection[Item]):
    @property
    def torus(self) -> Torus:
        raise NotImplementedError

    @property
    def title(self) -> str:
        return self.torus.label

    @cached_property
    def trajectory(self) -> Trajectory:
        return self.torus.trajectory(REVOLUTIONS)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return self.torus.warnings

    @cached_property
    def _surface(self) -> list[Shape]:
        return surface_shapes(self.torus, "centre", "torus")

    def prepare(self) -> None:
        super().prepare()
        _ = self._surface, self.torus.amplitudes_km, self.torus.multiplier

    def facts(self, units: Units) -> Facts:
        torus = self.torus
        amplitudes = zip("xyz", torus.amplitudes_km, strict=True)
        return [
            ("Amplitude", f"{torus.amplitude_km:,.6g} km"),
            ("C", f"{torus.jacobi:.10f}"),
            ("Period", units.duration(torus.period)),
            ("Rotation", f"{torus.rotation:.8f} rad"),
            ("Stability index", f"{torus.stability_index:.6g}"),
            ("Residual", f"{torus.residual:.0e}, on {len(torus.curve)} points"),
            *((f"Amplitude in {axis}", f"{size:,.0f} km") for axis, size in amplitudes),
            *units.altitudes(torus.altitudes_km),
        ]

    def legs(self, revolutions: float = 1.0) -> list[Leg]:
        return [Leg.of(self.trajectory if revolutions == 1 else self.torus.trajectory(revolutions))]

    def space_shapes(self) -> list[Shape]:
        return [*self._surface, Track(self.trajectory, "selected", 1.3)]


@presents(Torus)
class TorusSelection(_OnTorus[Torus]):
    @property
    def torus(self) -> Torus:
        return self.item

    @property
    def framing(self) -> object:
        return self.item.label


@presents(Island)
class IslandSelection(_OnTorus[Island]):
    scope = "map"

    @property
    def torus(self) -> Torus:
        return self.item.torus

    def map_shapes(self) -> list[Shape]:
        return [Dots(self.item.points, "selected", 2.5), Rings(self.item.points[:1], "selected", 12.0)]


@presents(TorusConnection)
class ConnectionSelection(Selection[TorusConnection]):
    @cached_property
    def _surfaces(self) -> list[Shape]:
        origin = self.item.origin
        destination = self.item.destination
        return [
            *surface_shapes(origin, "unstable", f"from {origin.label}"),
            *surface_shapes(destination, "stable", f"to {destination.label}"),
        ]

    @property
    def framing(self) -> object:
        return self.item.label

    def prepare(self) -> None:
        super().prepare()
        _ = self._surfaces

    def facts(self, units: Units) -> Facts:
        connection = self.item
        return [
            ("Flight time", f"{connection.flight_days:,.2f} days"),
            ("Delta-v", "none"),
            ("From amplitude", f"{connection.origin.amplitude_km:,.6g} km"),
            ("To amplitude", f"{connection.destination.amplitude_km:,.6g} km"),
            ("C", f"{connection.origin.jacobi:.8f}"),
            *units.altitudes(connection.trajectory.altitudes_km),
            ("Residual", f"{connection.trajectory.residual:.0e}"),
        ]

    def space_shapes(self) -> list[Shape]:
        return [*self._surfaces, Track(self.item.trajectory, "selected", PATH_WIDTH)]

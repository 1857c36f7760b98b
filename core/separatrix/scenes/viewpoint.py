"""Where a 3-D scene is seen from, in double precision."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from separatrix.arrays import Array

FIELD_OF_VIEW = 35.0  # degrees, from the bottom of a perspective view to its top
# Azimuth and elevation in degrees. From the side x runs to the right, and from the front y does.
DIRECTIONS = {"top": (0.0, 90.0), "side": (0.0, 0.0), "front": (90.0, 0.0), "oblique": (-32.0, 24.0)}
NARROWEST = 1e-8
WIDEST = 1e3
_MARGIN = 1.22  # around what is framed, which leaves room for labels and arrows
_NEAREST = 0.01  # of the distance to the centre: what is nearer to the eye is not seen


@dataclass(frozen=True)
class Viewpoint:
    """A camera on a turntable about the z axis.

    Attributes
    ----------
    centre : tuple of three floats
        What it looks at, nondimensional.
    span : float
        The length that fills the shorter side of the view, at the centre.
    azimuth, elevation : float
        In degrees. At 0 and 0 it looks along y.
    """

    centre: tuple[float, ...] = (0.0, 0.0, 0.0)
    span: float = 2.6
    azimuth: float = 0.0
    elevation: float = 90.0
    perspective: bool = False

    @property
    def axes(self) -> Array:
        """Rows of unit vectors: to the right, upward, and towards the eye."""
        azimuth, elevation = np.radians([self.azimuth, self.elevation])
        right = [np.cos(azimuth), np.sin(azimuth), 0.0]
        up = [-np.sin(azimuth) * np.sin(elevation), np.cos(azimuth) * np.sin(elevation), np.cos(elevation)]
        towards = [np.sin(azimuth) * np.cos(elevation), -np.cos(azimuth) * np.cos(elevation), np.sin(elevation)]
        return np.array([right, up, towards])

    def pixel(self, extent: Array) -> float:
        """The length of a pixel at the centre of a view `extent` pixels across and up."""
        return self.span / float(min(extent))

    def distance(self, extent: Array) -> float:
        """From the eye to the centre."""
        if not self.perspective:
            return np.inf
        return 0.5 * self.pixel(extent) * float(extent[1]) / np.tan(np.radians(0.5 * FIELD_OF_VIEW))

    def pixels_at(self, points: Array, extent: Array) -> Array:
        """The length of a pixel at points (..., 3); NaN behind the eye."""
        nearness = (points - self.centre) @ self.axes[2] / self.distance(extent)
        return np.where(nearness < 1 - _NEAREST, 1 - nearness, np.nan) * self.pixel(extent)

    def project(self, points: Array, extent: Array) -> Array:
        """Where points (..., 3) are seen, in pixels (..., 2) from the top left."""
        offsets = (points - self.centre) @ self.axes[:2].T
        return 0.5 * extent + offsets * (1, -1) / self.pixels_at(points, extent)[..., None]

    def unproject(self, position: Array, extent: Array, level: Array) -> Array:
        """The point that is seen at a position in pixels, and is as far from the eye as the point `level`."""
        right, up, towards = self.axes
        across, down = (position - 0.5 * extent) * self.pixels_at(level, extent)
        return self.centre + across * right - down * up + ((level - self.centre) @ towards) * towards

    def at(self, centre: Array, span: float | None = None) -> Viewpoint:
        """Looking at another point, from the same direction."""
        span = float(np.clip(self.span if span is None else span, NARROWEST, WIDEST))
        return replace(self, centre=tuple(np.asarray(centre, float).tolist()), span=span)

    def towards(self, direction: str) -> Viewpoint:
        """From one of the `DIRECTIONS`."""
        azimuth, elevation = DIRECTIONS[direction]
        return replace(self, azimuth=azimuth, elevation=elevation)

    def framing(self, points: Array, extent: Array) -> Viewpoint:
        """From the same direction, with these points (N, 3) filling the view."""
        seen = points @ self.axes.T
        middle = 0.5 * (seen.min(axis=0) + seen.max(axis=0))
        offsets = seen - middle
        pixels = _MARGIN * 2 * np.abs(offsets[:, :2]) / extent
        if self.perspective:
            distance_in_pixels = self.distance(extent) / self.pixel(extent)
            pixels += offsets[:, 2:] / distance_in_pixels
        span = float(pixels.max() * min(extent))
        return self.at(middle @ self.axes, span if span > NARROWEST else self.span)

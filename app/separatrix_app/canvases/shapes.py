"""Lines and dots in the coordinates of a view, and their conversion to strokes in pixels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from separatrix.arrays import Array
from separatrix_app.canvases.gl import STROKE

_MARGIN = 40.0  # pixels beyond the edge at which lines are cut


@dataclass(frozen=True)
class Shape:
    """A "line" through the points, separate "segments" between pairs of them, "dots" or "rings"; sized in pixels."""

    kind: str
    points: Array
    colour: Array  # red, green and blue, up to 255
    size: float
    opacity: float = 1.0


def _clipped(starts: Array, ends: Array, size: Array) -> tuple[Array, Array]:
    """Lines cut to the view, so that one that ends a billion pixels away is still drawn in the right place."""
    change = ends - starts
    with np.errstate(all="ignore"):
        low, high = (-_MARGIN - starts) / change, (size + _MARGIN - starts) / change
    first, last = np.fmin(low, high).max(axis=1, initial=0), np.fmax(low, high).min(axis=1, initial=1)
    seen = first < last
    starts, change = starts[seen], change[seen]
    return starts + first[seen, None] * change, starts + last[seen, None] * change


def strokes(shape: Shape, to_pixels: Callable[[Array], Array], size: Array) -> Array:
    pixels = to_pixels(shape.points)
    if shape.kind == "line" and len(pixels) > 2:
        moved = np.abs(np.diff(np.floor(pixels / 2.5), axis=0)).sum(axis=1) > 0
        pixels = pixels[np.r_[True, moved[:-1], True]]
    if shape.kind in ("line", "segments"):
        step = 1 if shape.kind == "line" else 2
        starts, ends = _clipped(pixels[:-1:step], pixels[1::step], size)
    else:
        starts = ends = pixels[((pixels > -shape.size) & (pixels < size + shape.size)).all(axis=1)]
    result, outer = np.empty(len(starts), STROKE), 0.5 * shape.size
    result["a"], result["b"], result["colour"] = starts, ends, (*shape.colour / 255, shape.opacity)
    result["radii"] = outer - 1.8 if shape.kind == "rings" else -1.0, outer
    return result

"""What the energy alone puts on a section: the forbidden region, and the bodies."""

import numpy as np
from scipy import ndimage

from separatrix.arrays import Array, norm
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.window import Window
from separatrix.scenes.style import Palette

BODY_OPACITY = 0.3  # on a plane, where a body is a band that curves run through
_BLOCK = 4  # pixels


def scenery_cover(pmap: PoincareMap, view: Window, size: tuple[int, int]) -> tuple[Array, Array]:
    """How much of each pixel is forbidden, and how opaque the bodies are there.

    Returns
    -------
    forbidden, bodies : (height, width) arrays
        From 0 to 1, bottom row first.
    """
    return _on_plane(pmap, view, size) if pmap.section.flat else _on_apses(pmap, view, size)


def scenery_picture(pmap: PoincareMap, view: Window, size: tuple[int, int], palette: Palette, *, bodies: bool) -> Array:
    """The same as bytes (height, width, 4), clear where there is neither."""
    forbidden, inside = scenery_cover(pmap, view, size)
    inside = inside * bodies
    picture = np.empty((*forbidden.shape, 4), np.uint8)
    picture[..., :3] = palette.rgb("forbidden")
    picture[inside > forbidden, :3] = palette.rgb("body")
    picture[..., 3] = 255 * np.maximum(forbidden, inside)
    return picture


def _on_plane(pmap: PoincareMap, view: Window, size: tuple[int, int]) -> tuple[Array, Array]:
    """The border is exact at any zoom, and smoothed over one pixel."""
    width, height = size
    places = view.left + view.size[0] * (np.arange(width) + 0.5) / width
    speeds = view.bottom + view.size[1] * (np.arange(height) + 0.5) / height
    states = pmap.states(np.column_stack([places, np.zeros(width)]))
    inside = (pmap.system.distances(states) < pmap.system.radii).any(axis=1)
    fastest = np.nan_to_num(norm(states[:, 3:]), nan=-1e9, posinf=1e9)
    forbidden = np.zeros((height, width), np.float32)
    reached = np.abs(speeds) > fastest.min() - view.size[1] / height
    pixels_beyond = (np.abs(speeds[reached, None]) - fastest) * (height / view.size[1])
    forbidden[reached] = np.clip(pixels_beyond + 0.5, 0, 1)
    return forbidden, np.broadcast_to(np.float32(BODY_OPACITY) * inside, forbidden.shape)


def _on_apses(pmap: PoincareMap, view: Window, size: tuple[int, int]) -> tuple[Array, Array]:
    """Whether a point is allowed is slow to say here, so it is asked of every pixel only near the border."""
    width, height = size
    points = view.pixels(width, height)

    def enlarged(blocks: Array) -> Array:
        return blocks.repeat(_BLOCK, axis=0).repeat(_BLOCK, axis=1)[:height, :width]

    coarse = pmap.allowed(points[::_BLOCK, ::_BLOCK])
    allowed = enlarged(coarse)
    doubtful = enlarged(ndimage.maximum_filter(coarse, 3) != ndimage.minimum_filter(coarse, 3))
    allowed[doubtful] = pmap.allowed(points[doubtful])
    bodies = np.zeros((height, width), bool)
    if not pmap.section.wraps:
        for centre, radius in zip(pmap.system.centres, pmap.system.radii, strict=True):
            bodies |= norm(points - (centre, 0.0)) < radius
    return (~allowed & ~bodies).astype(np.float32), bodies.astype(np.float32)

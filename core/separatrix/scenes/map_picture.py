"""One view of a map as pixels, drawn by the processor: for figures, and for a window without a GPU."""

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.window import Window
from separatrix.scenes.curves import FADE_STEPS, IMPACT_INK, IMPACT_OPACITY, ink_colours
from separatrix.scenes.fixed_marks import HALO, LARGE_RADIUS, PLAIN_OPACITY, PLAIN_RADIUS
from separatrix.scenes.map_scene import Drawing, Group
from separatrix.scenes.rasters import Raster, packed
from separatrix.scenes.scenery import scenery_cover

MESH_OPACITY = 0.35


def draw_picture(drawing: Drawing, view: Window, size: tuple[int, int], scale: float = 1.0) -> Array:
    """The whole picture (height, width, 4) in bytes, bottom row first.

    `size` is in pixels across and up. `scale` is the screen's scale factor, which widens lines and marks.
    """
    picture = draw_background(drawing, view, size)
    draw_curves(picture, drawing, view, scale)
    _draw_marks(picture, drawing, view, scale)
    return picture


def draw_background(drawing: Drawing, view: Window, size: tuple[int, int]) -> Array:
    """The rasters, the bodies and the forbidden region, as a picture (height, width, 4)."""
    scene = drawing.scene
    palette = scene.palette
    pixels = np.full(size[::-1], packed(palette.rgb("chaos")))
    for raster in drawing.rasters:
        _paste(pixels, view, raster)
    picture = pixels[..., None].view(np.uint8)
    forbidden, bodies = scenery_cover(scene.pmap, view, size)
    if scene.layers.body:
        _cover(picture, bodies, palette.rgb("body"))
    _cover(picture, forbidden, palette.rgb("forbidden"))
    _blank_beyond_wrap(picture, drawing, view)
    return picture


def draw_curves(picture: Array, drawing: Drawing, view: Window, scale: float) -> None:
    """Draw the search's mesh and the manifolds into a picture."""
    scene = drawing.scene
    if scene.layers.mesh and scene.result.mesh:
        edges = mesh_edges(scene.result.mesh.corners)
        colours = np.array([[*scene.palette.rgb("faint"), MESH_OPACITY]])
        _stroke(picture, view, edges, np.zeros(len(edges), np.int16), colours, scale)
    for group in drawing.groups:
        window = group.window
        if window is None:
            _draw_group(picture, drawing, group, view, scale)
            continue
        rows, columns = _pixels_of(window, view, picture.shape[1::-1])
        fills_view = picture[rows, columns].shape == picture.shape
        if fills_view and group.refined:
            _draw_group(picture, drawing, group, view, scale)
        elif group.refined:
            whole = picture.copy()
            _draw_group(whole, drawing, group, view, scale)
            picture[rows, columns] = whole[rows, columns]
        elif not fills_view:
            spared = picture[rows, columns].copy()
            _draw_group(picture, drawing, group, view, scale)
            picture[rows, columns] = spared
    _blank_beyond_wrap(picture, drawing, view)


def mesh_edges(corners: Array) -> Array:
    """The sides (4 N, 2, 2) of cells (N, 4, 2)."""
    return np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2, 2)


def _centres(view: Window, size: tuple[int, ...], axis: int) -> Array:
    return view.corner[axis] + view.size[axis] * (np.arange(size[axis]) + 0.5) / size[axis]


def _pixels_of(window: Window, view: Window, size: tuple[int, ...]) -> tuple[slice, slice]:
    """The rows and the columns of a picture whose centres lie in a window."""
    columns = np.searchsorted(_centres(view, size, 0), (window.left, window.right))
    rows = np.searchsorted(_centres(view, size, 1), (window.bottom, window.top))
    return slice(*rows), slice(*columns)


def _paste(pixels: Array, view: Window, raster: Raster) -> None:
    size = pixels.shape[::-1]
    window = raster.window
    rows, columns = _pixels_of(window, view, size)
    height, width = raster.pixels.shape
    source_columns = (_centres(view, size, 0)[columns] - window.left) / window.size[0] * width
    source_rows = (_centres(view, size, 1)[rows] - window.bottom) / window.size[1] * height
    strips = raster.pixels.take(source_rows.astype(int), axis=0, mode="clip")
    pixels[rows, columns] = strips.take(source_columns.astype(int), axis=1, mode="clip")


def _cover(picture: Array, cover: Array, colour: Array) -> None:
    rows, columns = np.divmod(np.flatnonzero((cover > 0) & (cover < 1)), cover.shape[1])
    under = picture[rows, columns, :3]
    picture[rows, columns, :3] = under + cover[rows, columns, None] * (colour - under) + 0.5
    np.putmask(picture.view(np.uint32)[..., 0], cover >= 1, packed(colour))


def _blank_beyond_wrap(picture: Array, drawing: Drawing, view: Window) -> None:
    if drawing.scene.pmap.section.wraps:
        beyond = np.abs(_centres(view, picture.shape[1::-1], 0)) > np.pi
        picture[:, beyond, :3] = drawing.scene.palette.rgb("base")


def _stroke(picture: Array, view: Window, ends: Array, inks: Array, colours: Array, width: float) -> None:
    from separatrix.kernels.raster import stroke  # numba takes a while to import

    mapping = np.r_[view.corner, picture.shape[1::-1] / view.size]
    unused = np.lib.stride_tricks.as_strided(np.zeros(1, np.int32), picture.shape[:2], (0, 0))
    stroke(picture, unused, 0, ends, inks, colours, mapping, width)


def _draw_group(picture: Array, drawing: Drawing, group: Group, view: Window, scale: float) -> None:
    scene = drawing.scene
    curves = group.curves
    pen = drawing.pen(group, view)
    ages = np.arange(FADE_STEPS + 1)
    colours = np.empty((IMPACT_INK + 1, len(ages), 4))
    colours[..., :3] = ink_colours(scene.palette)[:, None]
    colours[..., 3] = pen.opacities(ages)
    colours[IMPACT_INK, :, 3] *= IMPACT_OPACITY
    inks = np.where(curves.shown(scene.layers), curves.inks * np.int16(len(ages)) + curves.ages, np.int16(-1))
    for shift in scene.pmap.shifts:
        shifted = Window(*(view + shift.repeat(2)))
        _stroke(picture, shifted, curves.ends, inks, colours.reshape(-1, 4), pen.width * scale)


def _mark_mask(*, cross: bool, radius: float, swelling: float) -> Array:
    reach = int(radius + swelling) + 2
    x, y = np.abs(np.mgrid[-reach : reach + 1, -reach : reach + 1])
    if cross:
        along_arm = np.minimum(0.5 * (x + y), 0.75 * radius)
        inside = 0.17 * radius - np.hypot(x - along_arm, y - along_arm)
    else:
        inside = 0.75 * radius - np.hypot(x, y)
    return np.clip(inside + swelling + 0.5, 0, 1)


def _draw_marks(picture: Array, drawing: Drawing, view: Window, scale: float) -> None:
    size = np.array(picture.shape[1::-1])
    marks = drawing.marks.within(view, size / scale)
    if not len(marks.points):
        return  # so an empty map is drawn without waiting for the compiler
    from separatrix.kernels.raster import stamp

    palette = drawing.scene.palette
    places = (view.fractions(marks.points) * size).astype(np.int64)
    for large, radius in ((False, PLAIN_RADIUS), (True, LARGE_RADIUS)):
        for saddle, role in ((False, "centre"), (True, "saddle")):
            alike = places[(marks.large == large) & (marks.saddle == saddle)]
            mask = _mark_mask(cross=saddle, radius=radius * scale, swelling=0.0)
            if large:
                halo = _mark_mask(cross=saddle, radius=radius * scale, swelling=HALO * scale)
                stamp(picture, alike, halo, palette.rgb("base"))
            stamp(picture, alike, mask if large else PLAIN_OPACITY * mask, palette.rgb(role))

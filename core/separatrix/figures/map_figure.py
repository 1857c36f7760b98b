"""A map on matplotlib axes: its background as an image, and its curves and marks as vectors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from separatrix.arrays import Array
from separatrix.figures.artists import POINTS_PER_PIXEL, SMALL_TEXT, add_legend, dress, label_axes, rgba
from separatrix.maps.window import Window
from separatrix.scenes.axes import section_axes
from separatrix.scenes.curves import FADE_STEPS, IMPACT_INK, IMPACT_OPACITY, ink_colours
from separatrix.scenes.fixed_marks import PLAIN_OPACITY
from separatrix.scenes.map_picture import MESH_OPACITY, draw_background, mesh_edges
from separatrix.scenes.map_scene import Drawing, Group, MapScene
from separatrix.scenes.shapes import Dots, Label, Line, Rings, Segments, Shape, keys_of, pairs_of
from separatrix.scenes.style import Palette

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_VECTORS = 300_000  # segments: more would make a PDF or an SVG too slow to open, and are put in as an image
_SEGMENTS_PER_PATH = 400  # a path does not darken where it crosses itself, so short ones look as the screen does
_LEAST_BACKGROUND = 1024  # pixels across, since a script may save its figure larger than it shows it


@dataclass(frozen=True, eq=False)
class MapFigure:
    """A view of a map, with shapes over it. With `physical`, its axes are in km and km/s."""

    scene: MapScene
    view: Window
    physical: bool = False
    shapes: tuple[Shape, ...] = ()

    @property
    def palette(self) -> Palette:
        """Its colours."""
        return self.scene.palette

    def fill(self, figure: Figure) -> None:
        """Take up a whole figure."""
        ax = figure.add_subplot()
        ax.set_title(self.scene.result.study.title, loc="left", color=self.palette["text"], parse_math=False)
        self.draw(ax, whole_figure=True)
        dress(ax, self.palette)

    def draw(self, ax: Axes, *, whole_figure: bool = False, legend: bool = True) -> None:
        """Draw onto axes, and set their limits and titles."""
        scene = self.scene
        view = self.view
        drawing = Drawing(scene)
        axes = section_axes(scene.pmap, physical=self.physical)
        factors = np.array([axis.factor for axis in axes])
        left, right, bottom, top = view * factors.repeat(2)
        pixels = np.maximum(ax.bbox.size, 8)
        width, height = np.ceil(pixels * max(_LEAST_BACKGROUND / pixels[0], 1)).astype(int).tolist()
        background = draw_background(drawing, view, (width, height))
        ax.imshow(background, extent=(left, right, bottom, top), origin="lower", aspect="auto")
        if scene.layers.mesh and scene.result.mesh:
            mesh = Segments(mesh_edges(scene.result.mesh.corners), "faint", 1.0, opacity=MESH_OPACITY)
            _draw_shape(ax, mesh, factors, self.palette)
        for group in drawing.groups:
            window = group.window
            covered = window is not None and window.covers(view)
            if group.refined == covered:
                _draw_curves(ax, drawing, group, view, factors)
        self._draw_marks(ax, drawing, pixels * 72 / ax.figure.dpi / POINTS_PER_PIXEL, factors)
        for shape in self.shapes:
            _draw_shape(ax, shape, factors, self.palette)
        if scene.pmap.section.wraps:
            left = max(left, -np.pi)
            right = min(right, np.pi)
        ax.set(xlim=(left, right), ylim=(bottom, top))
        label_axes(ax, [axis.title for axis in axes])
        if legend:
            add_legend(ax, keys_of(list(self.shapes), self.palette) + drawing.keys, self.palette, outside=whole_figure)

    def _draw_marks(self, ax: Axes, drawing: Drawing, extent: Array, factors: Array) -> None:
        from matplotlib.patheffects import withStroke

        marks = drawing.marks.within(self.view, extent)
        for large in (False, True):
            for saddle, role, marker in ((False, "centre", "o"), (True, "saddle", "x")):
                alike = (marks.large == large) & (marks.saddle == saddle)
                if not alike.any():
                    continue
                size = 1.5 * POINTS_PER_PIXEL * marks.radii[alike][0]
                edge = 0.22 * size * saddle
                halo = withStroke(linewidth=edge + 1.5, foreground=self.palette["base"])
                ax.plot(
                    *(marks.points[alike] * factors).T,
                    linestyle="none",
                    marker=marker,
                    markersize=size,
                    markeredgewidth=edge,
                    color=self.palette[role],
                    alpha=1.0 if large else PLAIN_OPACITY,
                    path_effects=[halo] if large else [],
                    zorder=3,
                )


def _polyline(ends: Array) -> Array:
    """Segments (N, 2, 2) as one run of points, with a row of NaN wherever one does not end where the next starts."""
    rows = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1)
    kept = np.ones(rows.shape[:2], bool)
    kept[:-1, 1:] = (ends[:-1, 1] != ends[1:, 0]).any(axis=1)[:, None]
    return rows[kept]


def _draw_curves(ax: Axes, drawing: Drawing, group: Group, view: Window, factors: Array) -> None:
    from matplotlib.collections import LineCollection

    scene = drawing.scene
    curves = group.curves
    pen = drawing.pen(group, view)
    shown = curves.shown(scene.layers)
    inks = ink_colours(scene.palette)
    for shift in scene.pmap.shifts:
        ends = curves.ends[::-1] + shift  # in the manifolds' own order, in which neighbours follow each other
        lowest = np.minimum(ends[:, 0], ends[:, 1])
        highest = np.maximum(ends[:, 0], ends[:, 1])
        rows = np.flatnonzero(shown[::-1] & (lowest <= view[1::2]).all(axis=1) & (highest >= view[::2]).all(axis=1))
        styles = (FADE_STEPS - curves.ages[::-1][rows].astype(int)) * len(inks) + curves.inks[::-1][rows]
        paths = []
        colours = []
        for style in np.unique(styles):
            youth, ink = divmod(int(style), len(inks))
            opacity = pen.opacities(np.array(FADE_STEPS - youth)) * (IMPACT_OPACITY if ink == IMPACT_INK else 1.0)
            alike = rows[styles == style]
            for start in range(0, len(alike), _SEGMENTS_PER_PATH):
                paths.append(_polyline(ends[alike[start : start + _SEGMENTS_PER_PATH]]) * factors)
                colours.append(rgba(inks[ink], opacity))
        if paths:
            lines = LineCollection(paths, colors=np.array(colours), linewidths=0.8 * POINTS_PER_PIXEL * pen.width)
            lines.set(rasterized=len(rows) > _MOST_VECTORS, snap=False)
            ax.add_collection(lines, autolim=False)


def _draw_shape(ax: Axes, shape: Shape, factors: Array, palette: Palette) -> None:
    from matplotlib.collections import LineCollection

    colours = rgba(palette.resolve(getattr(shape, "colour", "text")), shape.opacity)
    if isinstance(shape, Line | Segments) and len(shape.points):
        lines = LineCollection(list(pairs_of(shape) * factors), colors=colours, capstyle="round", zorder=4)
        lines.set_linewidth(POINTS_PER_PIXEL * shape.width)
        ax.add_collection(lines, autolim=False)
    elif isinstance(shape, Dots | Rings):
        x, y = (np.reshape(shape.points, (-1, 2)) * factors).T
        area = (POINTS_PER_PIXEL * shape.size) ** 2
        if isinstance(shape, Dots):
            ax.scatter(x, y, area, facecolors=colours, linewidths=0, zorder=4)
        else:
            ax.scatter(x, y, area, facecolors="none", edgecolors=colours.tolist(), linewidths=1.2, zorder=4)
    elif isinstance(shape, Label):
        x, y = shape.point * factors
        text = ax.annotate(shape.text, (x, y), (5, 5), textcoords="offset points")
        text.set(color=colours, fontsize=SMALL_TEXT, parse_math=False)

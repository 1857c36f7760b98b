"""All that a picture of a map shows, and the same made ready to draw in any view."""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.planar.fixed_points.guesses.mesh import WINDINGS
from separatrix.maps.planar.manifolds.manifold import Manifold
from separatrix.maps.planar.manifolds.zoom import Zoomed
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.window import Window
from separatrix.scenes.curves import IMPACT_INK, SHADES, Curves, Pen, Piece, ink_colours, ink_of
from separatrix.scenes.fixed_marks import Marks, marks_of
from separatrix.scenes.rasters import Raster, image_raster, winding_raster
from separatrix.scenes.shapes import Key
from separatrix.scenes.style import OF_SEEDS, OF_SOLVER, Layers, Palette
from separatrix.study.results import MapResult

_PENS = {
    "skeleton": Pen(width=0.8, opacity=0.4, faintest=0.3),
    "featured": Pen(width=1.15, opacity=1.0, faintest=0.1),
    "forward": Pen(width=1.45, opacity=1.0, faintest=0.2),
}
_BEHIND = 0.35  # of their opacity is left to the other curves, while an orbit's are brought forward
_VEILED = 0.55  # and to all, over a background that has colours of its own to show
_UNFADED_ZOOM = 30.0  # curves thin out as the view narrows, so the deep ones return; fully at this magnification
_UNFADED = 0.75
_MOST_KEYS = 6
_DATA = ("result", "palette", "rasters", "detail", "chosen", "emphasis", "preview")
_FILTERS = ("unstable", "stable", "impact", "body", "max_flight_days", "max_depth", "fade", "solver")


@dataclass(frozen=True, eq=False)
class Detail:
    """Manifolds refined inside a window, where they are drawn in place of the map's own.

    `zoomed` has the refinement of each of the map's manifolds that has one.
    """

    window: Window
    zoomed: Mapping[Manifold, Zoomed]


@dataclass(frozen=True, eq=False)
class MapScene:
    """What to draw.

    Attributes
    ----------
    rasters : tuple of Raster
        Pictures that lie over the map's own background, and under its curves.
    chosen : array or None
        The ids of the orbits to mark, if not all.
    emphasis : tuple of int
        The ids of the orbits whose manifolds come forward.
    preview : PoincareMap or None
        Another energy. Only its forbidden region and the `rasters` are then shown.
    """

    result: MapResult
    layers: Layers = field(default_factory=Layers)
    palette: Palette = field(default_factory=Palette)
    rasters: tuple[Raster, ...] = ()
    detail: Detail | None = None
    chosen: Array | None = None
    emphasis: tuple[int, ...] = ()
    preview: PoincareMap | None = None

    @property
    def pmap(self) -> PoincareMap:
        """The map whose forbidden region is shown."""
        return self.preview or self.result.pmap

    @property
    def manifolds(self) -> list[Manifold]:
        """Those of the map's manifolds that are shown, the most prominent first."""
        pieces = [piece for role in reversed(_PENS) for piece in self.pieces(role)]
        distinct = dict.fromkeys(piece.manifold for piece in pieces)
        return [manifold for manifold in distinct if getattr(self.layers, manifold.kind)]

    def magnification(self, view: Window) -> float:
        """How many times narrower than the study's window a view is: the geometric mean of both axes."""
        return math.sqrt(self._whole_area / ((view.right - view.left) * (view.top - view.bottom)))

    @cached_property
    def _whole_area(self) -> float:
        return float(self.result.study.bounds.size.prod())

    def pieces(self, role: str) -> tuple[Piece, ...]:
        """The manifolds that are drawn as the "skeleton", as "featured", or brought "forward"."""
        if self.preview or (role == "skeleton" and not self.layers.skeleton):
            return ()
        ranks = {number: rank for rank, number in enumerate(self.result.featured)}
        spare_shades = max(SHADES - len(ranks), 1)  # the featured orbits keep theirs to themselves
        pieces = []
        for manifold in self.result.manifolds:
            number = manifold.orbit.id
            if number in self.emphasis if role == "forward" else (number in ranks) == (role == "featured"):
                pieces.append(Piece(manifold, ranks.get(number, len(ranks) + number % spare_shades)))
        return tuple(sorted(pieces, key=lambda piece: piece.shade))

    def refined(self, pieces: tuple[Piece, ...]) -> tuple[Piece, ...] | None:
        """What is drawn in their place inside the detail's window; None unless all of them have been refined."""
        if self.detail is None or not all(piece.manifold in self.detail.zoomed for piece in pieces):
            return None
        found = ((self.detail.zoomed[piece.manifold], piece.shade) for piece in pieces)
        return tuple(
            Piece(zoom.manifold, shade, zoom.first) for zoom, shade in found if len(zoom.manifold) > zoom.first
        )

    def backgrounds(self) -> list[Raster]:
        """All rasters, from the bottom up."""
        result = self.result
        kind = None if self.preview else self.layers.background
        if kind == "image" and result.image:
            return [image_raster(result.image, self.palette), *self.rasters]
        if kind in WINDINGS and result.mesh:
            return [winding_raster(result.mesh, WINDINGS.index(kind), self.palette), *self.rasters]
        return list(self.rasters)


@dataclass(frozen=True, eq=False)
class Group:
    """Curves that are drawn with one pen. With a `window`, `refined` ones lie inside it and the others outside."""

    curves: Curves
    role: str
    window: Window | None = None
    refined: bool = False


class Drawing:
    """A scene with its arrays gathered. That is slow for a large map, so what has not changed comes from `earlier`."""

    def __init__(self, scene: MapScene, earlier: Drawing | None = None) -> None:
        self.scene = scene
        self.rasters = scene.backgrounds()
        known = {group.curves.pieces: group.curves for group in earlier.groups} if earlier else {}
        self.groups: list[Group] = []
        for role in _PENS:
            if not (pieces := scene.pieces(role)):
                continue
            refined = scene.refined(pieces)
            window = scene.detail.window if scene.detail and refined is not None else None
            self.groups.append(Group(known.get(pieces) or Curves(pieces), role, window))
            if refined:
                self.groups.append(Group(known.get(refined) or Curves(refined), role, window, refined=True))
        layers = scene.layers
        chosen = np.empty(0, int) if scene.preview else scene.chosen
        self._marked: tuple[object, ...] = (
            id(scene.result.orbits),
            scene.result.featured,
            scene.result.study.bounds,
            layers.max_index,
            layers.saddle,
            layers.centre,
            None if chosen is None else np.asarray(chosen).tobytes(),
        )
        same_marks = earlier is not None and earlier._marked == self._marked
        self.marks: Marks = earlier.marks if earlier and same_marks else marks_of(scene.result, layers, chosen)

    def restyled(self, scene: MapScene) -> Drawing | None:
        """This drawing for another scene, if that differs only in what it hides or fades; otherwise None."""
        mine = self.scene
        same_data = all(getattr(mine, name) is getattr(scene, name) for name in _DATA)
        filters = {name: getattr(scene.layers, name) for name in _FILTERS}
        if not same_data or replace(mine.layers, **filters) != scene.layers:
            return None
        drawing = copy(self)
        drawing.scene = scene
        return drawing

    def pen(self, group: Group, view: Window) -> Pen:
        """How a group is drawn in a view."""
        scene = self.scene
        pen = _PENS[group.role]
        opacity = pen.opacity
        if group.role != "forward" and any(other.role == "forward" for other in self.groups):
            opacity *= _BEHIND
        if scene.layers.background in (*OF_SOLVER, *OF_SEEDS, *WINDINGS):
            opacity *= _VEILED
        progress = min(max(math.log(scene.magnification(view), _UNFADED_ZOOM), 0.0), 1.0)
        faintest = pen.faintest + (_UNFADED - pen.faintest) * progress**2 if scene.layers.fade else 1.0
        return Pen(pen.width, opacity, faintest)

    @property
    def keys(self) -> list[Key]:
        """The legend: the background's keys, then the most prominent manifolds."""
        scene = self.scene
        colours = ink_colours(scene.palette)
        keys = [key for raster in self.rasters[-1:] for key in raster.keys]
        prominent = [group for group in self.groups if group.role != "skeleton" and not group.refined]
        pieces = dict.fromkeys(piece for group in prominent for piece in group.curves.pieces)
        named = [piece for piece in pieces if getattr(scene.layers, piece.manifold.kind)][:_MOST_KEYS]
        for piece in named:
            word = "from" if piece.manifold.kind == "unstable" else "into"
            keys.append(Key(f"{word} {piece.manifold.orbit.label}", colours[[ink_of(piece)]]))
        if named and scene.layers.impact and scene.pmap.system.radii.any():
            keys.append(Key("hits a body", colours[[IMPACT_INK]]))
        return keys

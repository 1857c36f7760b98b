"""The bifurcation diagram: a curve for each family, and a mark where another is born on the open one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, Qt, pyqtSignal

from separatrix.arrays import Array
from separatrix.orbits.families.family import Family
from separatrix.orbits.families.following.branches import Branch, covers_of
from separatrix.orbits.families.members import clear_of_bodies
from separatrix.scenes.style import Palette
from separatrix_app.widgets.plots import Plot

QUANTITIES = {
    "period": "Period, days",
    "z_amplitude_km": "Amplitude in z, km",
    "y_amplitude_km": "Amplitude in y, km",
    "periapsis_km": "Least distance from the smaller body, km",
}
SYMBOLS = {1: "d", 2: "o", 3: "t1", 4: "s"}  # by how many times the period is multiplied
_REACH = 9.0  # pixels
_STABLE = 1 + 1e-6
_MARGIN = 0.25  # round the open family, in the first view


@dataclass(frozen=True)
class Spot:
    """What is under the cursor: a member of a family by its number, and any branches that are born there."""

    family: Family
    number: int = 0
    branches: tuple[Branch, ...] = ()


def points_of(family: Family, key: str) -> Array:
    """C and another column (N, 2), in the diagram's units."""
    factor = family.system.time_days if key == "period" else 1.0
    return np.column_stack([family.rows["jacobi"], factor * family.rows[key]])


def _from_chords(points: Array) -> float:
    """How near the line through points (N, 2) comes to the origin."""
    chords = np.diff(points, axis=0, append=points[-1:])
    fractions = -(points * chords).sum(axis=1) / np.maximum((chords * chords).sum(axis=1), 1e-12)
    return float(np.linalg.norm(points + fractions.clip(0, 1)[:, None] * chords, axis=1).min())


class DiagramPlot(Plot):
    """`chosen` gives the `Spot` of a click and whether Shift was down; `hovered`, the one under the cursor or None."""

    chosen = pyqtSignal(object, bool, arguments=["spot", "shift"])
    hovered = pyqtSignal(object, arguments=["spot"])

    def __init__(self) -> None:
        super().__init__()
        self._curves: list[tuple[Family, Array]] = []
        self.forks: list[Spot] = []
        self._fork_points: Array = np.empty((0, 2))
        self._framed: Array = np.eye(2)
        self._under_cursor: Spot | None = None
        self._lit = pg.PlotCurveItem()
        self._ring = pg.ScatterPlotItem(size=12, brush=None)
        self.disableAutoRange()
        self.scene().sigMouseClicked.connect(self._clicked)
        self.scene().sigMouseMoved.connect(lambda position: self._hover(self.spot_at(position)))

    def show_families(
        self, opened: Family, others: Sequence[Family], branches: Sequence[Branch], key: str, palette: Palette
    ) -> None:
        """The view stays where it is; `fit` frames the open family and its branches."""
        self.clear()
        self.dress(palette, "Jacobi constant, C", QUANTITIES[key])
        self._curves = [(family, points_of(family, key)) for family in (opened, *others)]
        for family, points in self._curves[::-1]:
            self._add_curve(family, points, palette, is_open=family is opened)
        self._add_forks(opened, branches, palette)
        if born := re.match(r"it branches from (.+) at C", opened.begins):
            parent = pg.TextItem(f"from {born[1]}", palette["faint"], anchor=(1, 1))
            parent.setPos(*self._curves[0][1][0])
            self.addItem(parent)
        self._lit.setData([], [], pen=pg.mkPen(palette["text"], width=2))
        self._ring.setPen(pg.mkPen(palette["selected"], width=2))
        self.addItem(self._lit)
        self.addItem(self._ring)
        clear = clear_of_bodies(opened.rows)
        self._framed = self._curves[0][1][clear if clear.any() else slice(None)]

    def _add_curve(self, family: Family, points: Array, palette: Palette, *, is_open: bool) -> None:
        """Stable stretches are green, and those under a surface dotted."""
        rows = family.rows
        joined = np.ones(len(rows), bool)
        if family.curve is not None:
            joined[:-1] = family.curve.joined(rows["place"])
        clear = clear_of_bodies(rows)
        stable = rows["stability_index"] < _STABLE
        width = 2.4 if is_open else 1.0
        pens = [
            (clear & ~stable, pg.mkPen(palette["stable" if is_open else "faint"], width=width)),
            (clear & stable, pg.mkPen(palette["centre"], width=width)),
            (~clear, pg.mkPen(palette["impact"], width=1, style=Qt.PenStyle.DotLine)),
        ]
        for chosen, pen in pens:
            if chosen.any():
                self.plot(*points.T, connect=(chosen & joined).astype(np.int32), pen=pen, antialias=True)

    def _add_forks(self, family: Family, branches: Sequence[Branch], palette: Palette) -> None:
        places = dict.fromkeys(branch.bifurcation for branch in branches)
        self.forks = []
        for at in places:
            nearest = int(np.abs(family.rows["place"] - at.place).argmin())
            self.forks.append(Spot(family, nearest, tuple(branch for branch in branches if branch.bifurcation == at)))
        along = [np.interp([at.place for at in places], family.rows["place"], axis) for axis in self._curves[0][1].T]
        self._fork_points = np.column_stack(along)
        marks = pg.ScatterPlotItem(
            pos=self._fork_points,
            symbol=[SYMBOLS[covers_of(at.kind) or 1] for at in places],
            size=[11 if covers_of(at.kind) == 1 else 8 for at in places],
            pen=pg.mkPen(palette["base"]),
            brush=palette["warning"],
        )
        self.addItem(marks)

    def fit(self) -> None:
        low = self._framed.min(axis=0)
        high = self._framed.max(axis=0)
        self.setRange(xRange=(low[0], high[0]), yRange=(low[1], high[1]), padding=_MARGIN)

    def mark(self, number: int | None) -> None:
        """Ring a member of the open family."""
        self._ring.setData(pos=np.empty((0, 2)) if number is None else self._curves[0][1][[number]])

    def _pixels(self, points: Array) -> Array:
        box = self.getViewBox()
        return points * np.array([box.width(), box.height()]) / np.ptp(box.viewRange(), axis=1)

    def position_of(self, fork: Spot) -> QPointF:
        """Of one of the `forks`, in the plot's own pixels."""
        return self.getViewBox().mapViewToScene(QPointF(*self._fork_points[self.forks.index(fork)]))

    def spot_at(self, position: QPointF) -> Spot | None:
        """A bifurcation comes before a curve, and the open family before another that is as near."""
        at = self.getViewBox().mapSceneToView(position)

        def distances(points: Array) -> Array:
            return np.linalg.norm(self._pixels(points - (at.x(), at.y())), axis=1)

        if len(self.forks) and (apart := distances(self._fork_points)).min() <= _REACH:
            return self.forks[apart.argmin()]
        best = None
        nearest = _REACH
        for family, points in self._curves:
            distance = _from_chords(self._pixels(points - (at.x(), at.y())))
            if distance < nearest - (best is not None):
                best = Spot(family, int(distances(points).argmin()))
                nearest = distance
        return best

    def _hover(self, spot: Spot | None) -> None:
        if spot != self._under_cursor:
            self._under_cursor = spot
            lit = [points for family, points in self._curves[1:] if spot and family is spot.family]
            self._lit.setData(*(lit[0].T if lit else ([], [])))
            self.hovered.emit(spot)

    def leaveEvent(self, event: QEvent | None) -> None:
        super().leaveEvent(event)
        self._hover(None)

    def _clicked(self, event: Any) -> None:
        if event.double():
            self.fit()
        elif event.button() == Qt.MouseButton.LeftButton and (spot := self.spot_at(event.scenePos())):
            self.chosen.emit(spot, bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))

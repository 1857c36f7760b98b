"""The pyqtgraph plots: a common look, and a scatter plot that selects by click."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import pyqtSignal

from separatrix.arrays import Array, norm
from separatrix.pictures.style import Palette

_REACH = 10.0  # pixels
_CELL = 4.0  # pixels: one point is drawn for each square of this side


class Plot(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.setMinimumSize(200, 90)
        self.hideButtons()
        self.getPlotItem().setContentsMargins(0, 6, 8, 0)

    def dress(self, palette: Palette, across: str, up: str) -> None:
        self.setBackground(palette["base"])
        for side, title in (("bottom", across), ("left", up)):
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(palette["line"])
            axis.setTextPen(palette["faint"])
            axis.setStyle(maxTextLevel=0 if axis.logMode else 1, tickLength=-3)
            axis.setLabel(title, color=palette["text"])
            axis.showLabel(bool(title))


class Scatter(Plot):
    """Points in groups of one look each. `chosen` gives the item of the point nearest to a click."""

    chosen = pyqtSignal(int)

    def __init__(self, *, logarithmic: bool = False) -> None:
        super().__init__()
        self._logarithmic = logarithmic
        self._points, self._items, self._groups = np.empty((0, 2)), np.empty(0, int), np.empty(0, int)
        self._layers = [pg.ScatterPlotItem(pen=None) for _ in range(2)]
        self.line, self._ring = pg.PlotCurveItem(), pg.ScatterPlotItem(size=12, brush=None)
        for item in (*self._layers, self.line, self._ring):
            self.addItem(item)
        self.getPlotItem().setLogMode(logarithmic, logarithmic)
        self.disableAutoRange()
        self.getViewBox().sigRangeChanged.connect(self._thin)
        self.getViewBox().sigResized.connect(self._thin)
        self.scene().sigMouseClicked.connect(self._clicked)

    def style_groups(self, palette: Palette, looks: Sequence[tuple[str, str]]) -> None:
        """For each of the two groups, a colour role and a pyqtgraph symbol."""
        for layer, (role, symbol) in zip(self._layers, looks, strict=True):
            layer.setBrush(palette[role])
            layer.setSymbol(symbol)
            layer.setSize(5)
        self._ring.setPen(pg.mkPen(palette["selected"], width=2))
        self.line.setPen(pg.mkPen(palette["budget"], width=1.5))

    def show_points(self, points: Array, items: Array, groups: Array) -> None:
        self._points, self._items, self._groups = np.log10(points) if self._logarithmic else points, items, groups
        self._fit()

    def _fit(self) -> None:
        low, high = (self._points.min(axis=0), self._points.max(axis=0)) if len(self._points) else (np.zeros(2), np.ones(2))
        self.setRange(xRange=(low[0], high[0]), yRange=(low[1], high[1]), padding=0.06)
        self._thin()

    def mark(self, item: int | None) -> None:
        self._ring.setData(pos=self._points[self._items == item].reshape(-1, 2))

    def _pixels(self, points: Array) -> Array:
        box = self.getViewBox()
        low, high = np.transpose(box.viewRange())
        return (points - low) / (high - low) * (box.width(), box.height())

    def _thin(self, *_: object) -> None:
        cells = np.clip(self._pixels(self._points) / _CELL, -1, 4000).astype(int) @ (1, 4096)
        for group, layer in enumerate(self._layers):
            own = np.flatnonzero(self._groups == group)
            layer.setData(pos=self._points[own[np.unique(cells[own], return_index=True)[1]]])

    def _clicked(self, event: Any) -> None:
        if event.double():
            self._fit()
        elif len(self._points):
            at = self.getViewBox().mapSceneToView(event.scenePos())
            away = norm(self._pixels(self._points) - self._pixels(np.array([at.x(), at.y()])))
            if away.min() <= _REACH:
                self.chosen.emit(int(self._items[away.argmin()]))

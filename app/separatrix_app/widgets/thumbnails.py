"""Small pictures of paths, for lists and galleries."""

from functools import lru_cache

import numpy as np
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF

from separatrix.arrays import Array
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit
from separatrix.scenes.style import Palette

ROW_HEIGHT = 26  # pixels, of a table whose rows have thumbnails
_FILLED = 0.88  # of the picture's side
_MOST_POINTS = 600


def thumbnail(outline: Array, bodies: Array, ink: QColor, body_ink: QColor, side: int, ratio: float) -> QPixmap:
    """A path (N, 2) on a clear ground, with those of the `bodies` (M, 2) that fall inside the picture."""
    picture = QPixmap(round(side * ratio), round(side * ratio))
    picture.setDevicePixelRatio(ratio)
    picture.fill(Qt.GlobalColor.transparent)
    middle = 0.5 * (outline.min(axis=0) + outline.max(axis=0))
    scale = _FILLED * side / max(np.ptp(outline, axis=0).max(), 1e-12)

    def placed(points: Array) -> list[QPointF]:
        return [QPointF(x, y) for x, y in ((points - middle) * (scale, -scale) + side / 2).tolist()]

    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(ink, max(side / 45, 0.9)))
        painter.drawPolyline(QPolygonF(placed(outline[:: len(outline) // _MOST_POINTS + 1])))
        painter.setPen(QPen(body_ink, max(side / 16, 2.5), cap=Qt.PenCapStyle.RoundCap))
        for body in placed(bodies):
            painter.drawPoint(body)
    return picture


@lru_cache(maxsize=512)
def orbit_thumbnail(orbit: PeriodicOrbit, palette: Palette, ratio: float) -> QPixmap:
    """For a row of a table."""
    outline = orbit.trajectory.path(4).states[:, :2]
    bodies = np.column_stack([orbit.system.centres, np.zeros(2)])
    ink = QColor(palette["text" if orbit.kind == "saddle" else "centre"])
    return thumbnail(outline, bodies, ink, QColor(palette["body"]), ROW_HEIGHT - 2, ratio)

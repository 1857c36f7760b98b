"""The axes around the map."""

import math
from dataclasses import dataclass

from PyQt6.QtCore import QLineF, QMargins, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QPainter, QStaticText

from separatrix.scenes.axes import Axis, ticks
from separatrix.scenes.style import Palette

_LONG_LABEL = 8  # characters: longer labels are given as offsets from the middle one
_TICK = 3  # pixels
_PIXELS_PER_TICK = 62, 45  # across and up
_RIGHT_MARGIN = 8
_MOST_LAID_OUT = 500
_laid_out: dict[tuple[str, str], tuple[QStaticText, int]] = {}  # labels and their widths, by their text and font


@dataclass(frozen=True)
class _Ruler:
    title: str
    marks: list[tuple[float, str]]  # the fraction of the axis, and the label there


def margins(metrics: QFontMetrics) -> QMargins:
    """The room that the axes and the legend need around the canvas."""
    line = metrics.height()
    return QMargins(
        line + (_LONG_LABEL - 1) * metrics.horizontalAdvance("0") + 2, line + 6, _RIGHT_MARGIN, 2 * line + 8
    )


def _ruler(axis: Axis, low: float, high: float, most: float, longest: int) -> _Ruler:
    low *= axis.factor
    high *= axis.factor
    marks = ticks(low, high, most)
    if len(marks) < 2:
        marks = ticks(low, high, 1.6 * most)
    title = axis.title
    if marks and max(len(text) for _, text in marks) > longest:
        middle, text = marks[len(marks) // 2]
        if middle:
            title = axis.offset_title(text)
        step = marks[1][0] - marks[0][0] if len(marks) > 1 else high - low
        offsets = (round((value - middle) / step) * float(f"{step:.1g}") for value, _ in marks)
        texts = (f"{offset:.2g}".replace("e-0", "e-") for offset in offsets)
        marks = [(value, text) for (value, _), text in zip(marks, texts, strict=True)]
    return _Ruler(title, [((value - low) / (high - low), text) for value, text in marks])


def paint_rulers(
    painter: QPainter, area: QRectF, axes: tuple[Axis, Axis], view: tuple[float, ...], palette: Palette
) -> None:
    """Paint the frame, the ticks and the titles around `area`, which shows `view`: left, right, bottom and top."""
    metrics = painter.fontMetrics()
    line = metrics.height()
    font = painter.font().key()
    left = area.left()
    bottom = area.bottom()
    width = area.width()
    height = area.height()
    across = _ruler(axes[0], view[0], view[1], width / _PIXELS_PER_TICK[0], _LONG_LABEL + 1)
    up = _ruler(axes[1], view[2], view[3], height / _PIXELS_PER_TICK[1], _LONG_LABEL - 1)

    def write(text: str, x: float, y: float, alignment: float, limit: float = math.inf) -> None:
        """`alignment` is the fraction of the text that lies left of x."""
        if (text, font) not in _laid_out:
            if len(_laid_out) > _MOST_LAID_OUT:
                _laid_out.clear()
            static = QStaticText(text)
            static.setTextFormat(Qt.TextFormat.PlainText)
            _laid_out[text, font] = static, metrics.horizontalAdvance(text)
        static, length = _laid_out[text, font]
        start = round(x - alignment * length)
        if start + length < limit:
            painter.drawStaticText(start, round(y), static)

    painter.setPen(QColor(palette["faint"]))
    painter.drawRect(area.adjusted(-1, -1, 0, 0))
    strokes = []
    for fraction, text in across.marks:
        x = left + fraction * width
        strokes.append(QLineF(x, bottom, x, bottom + _TICK))
        write(text, x, bottom + _TICK + 1, 0.5, left + width + _RIGHT_MARGIN)
    for fraction, text in up.marks:
        y = bottom - fraction * height
        strokes.append(QLineF(left - _TICK - 1, y, left - 1, y))
        write(text, left - 2 * _TICK, y - line / 2, 1.0)
    if strokes:
        painter.drawLines(*strokes)
    painter.setPen(QColor(palette["text"]))
    write(across.title, left + width / 2, bottom + line + 4, 0.5)
    painter.rotate(-90)
    write(up.title, height / 2 - bottom, 2, 0.5)
    painter.resetTransform()

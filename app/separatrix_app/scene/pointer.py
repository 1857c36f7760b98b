"""What the mouse points at."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from PyQt6.QtCore import QPoint, Qt

from separatrix.arrays import Array, norm
from separatrix.scenes.picking import Hit


@dataclass(frozen=True, eq=False)
class Pointer:
    """The cursor, in the terms of a canvas.

    Attributes
    ----------
    point : (2,) or (3,) array
        On the section; or in the rotating frame, on the thing under the cursor if there is one. During a drag in
        space it moves parallel to the screen.
    item : object
        The `item` of the shape under the cursor.
    index : int or None
        Which of that shape's points, segments or manoeuvres.
    time : float or None
        On a track, the time of that place. While a foot is dragged, that of the track's place nearest the cursor.
    part : str
        On an arrow, its "tip", "foot" or "shaft".
    vector : (3,) array or None
        On an arrow, its vector; while the tip is dragged, the one that would end at the cursor.
    hit : Hit or None
        On the map, the fixed point, manifold or intersection under the cursor.
    position : QPoint
        On the screen, where a menu would open.
    """

    point: Array
    item: object = None
    index: int | None = None
    time: float | None = None
    part: str = ""
    vector: Array | None = None
    hit: Hit | None = None
    position: QPoint = field(default_factory=QPoint)
    modifiers: Qt.KeyboardModifier = Qt.KeyboardModifier.NoModifier


# Called with where a drag began, where it is now, and whether it has ended. It says whether it has a use for the drag.
DragHandler = Callable[[Pointer, Pointer, bool], bool]


def nearest_segment(starts: Array, ends: Array, cursor: Array) -> tuple[int, float, float]:
    """Of segments in pixels, the nearest to the cursor: its index, the fraction along it, and the distance."""
    if not len(starts):
        return 0, 0.0, np.inf
    chords = ends - starts
    with np.errstate(all="ignore"):
        fractions = ((cursor - starts) * chords).sum(axis=1) / (chords * chords).sum(axis=1)
        fractions = np.clip(np.nan_to_num(fractions), 0, 1)
        distances = np.nan_to_num(norm(starts + fractions[:, None] * chords - cursor), nan=np.inf, posinf=np.inf)
    index = int(distances.argmin())
    return index, float(fractions[index]), float(distances[index])

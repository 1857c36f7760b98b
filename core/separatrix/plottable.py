"""The `plot` method of results. It reaches up to `figures` only when called, so nothing else waits for matplotlib."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plottable:
    """A result that `separatrix.plot` can draw."""

    __slots__ = ()

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw this with matplotlib.

        Parameters
        ----------
        ax : Axes, optional
            The axes to draw on, flat or 3-D. Without them, a new figure is made.
        **options
            As for `separatrix.plot`.

        Returns
        -------
        Axes
        """
        return import_module("separatrix.figures.plot").plot(self, ax, **options)

    def _repr_png_(self) -> bytes | None:
        """The picture that a notebook shows."""
        return import_module("separatrix.figures.plot").as_png(self)

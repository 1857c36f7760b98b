"""A plot of one quantity against another, as a figure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.figures.artists import add_legend, dress, label_axes, rgba
from separatrix.scenes.shapes import Key
from separatrix.scenes.style import Colour, Palette
from separatrix.transfers.results import Transfer, Transfers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Series:
    """Values (N,) in the units of the chart's titles, as a line or as `dots`. Dots may each have a colour."""

    x: Array
    y: Array
    colour: Colour = "accent"
    legend: str = ""
    dots: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """Series on one pair of axes. `limits` are left, right, bottom and top; without them all is shown."""

    x_title: str
    y_title: str
    series: tuple[Series, ...] = ()
    title: str = ""
    log_y: bool = False
    log_x: bool = False
    limits: tuple[float, float, float, float] | None = None
    palette: Palette = field(default_factory=lambda: Palette("light"))

    def fill(self, figure: Figure) -> None:
        """Take up a whole figure."""
        ax = figure.add_subplot()
        keys = self.paint(ax)
        ax.grid(color=self.palette["line"], linewidth=0.5)
        ax.set_axisbelow(True)
        ax.set_title(self.title, loc="left", color=self.palette["text"], parse_math=False)
        dress(ax, self.palette)
        add_legend(ax, keys, self.palette, outside=True)

    def paint(self, ax: Axes) -> list[Key]:
        """Draw on axes whose style is left alone. Returns the keys for a legend."""
        ax.set(xscale="log" if self.log_x else "linear", yscale="log" if self.log_y else "linear")
        keys = []
        for series in self.series:
            rgb = self.palette.resolve(series.colour)
            if series.dots:
                ax.scatter(series.x, series.y, 14, facecolors=rgba(rgb), linewidths=0)
            else:
                ax.plot(series.x, series.y, color=rgba(rgb), linewidth=1.4)
            if series.legend:
                keys.append(Key(series.legend, rgb.reshape(-1, 3)[:1]))
        if self.limits:
            ax.set(xlim=self.limits[:2], ylim=self.limits[2:])
        label_axes(ax, [self.x_title, self.y_title])
        return keys


def front_chart(found: Transfers, palette: Palette) -> Chart:
    """Delta-v against flight time. A line joins the front to each destination."""
    if not found:
        raise InputError(f"there is no transfer to plot. {found.advice}")

    def series(transfers: Sequence[Transfer], colour: str, legend: str = "", *, dots: bool = False) -> Series:
        days = np.array([transfer.days for transfer in transfers])
        return Series(days, np.array([transfer.delta_v_mps for transfer in transfers]), colour, legend, dots)

    lines = [series([each for each in found.front if each.arrival == end], "stable") for end in found.destinations]
    others = series([each for each in found if each not in found.front], "faint", "other transfers", dots=True)
    front = series(found.front, "stable", "front", dots=True)
    return Chart("Flight time, days", "Delta-v, m/s", (others, *lines, front), palette=palette)

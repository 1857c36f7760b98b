"""What a picture shows, and in which colours."""

import colorsys
import tomllib
from dataclasses import dataclass
from functools import cache

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import unknown_name
from separatrix.maps.planar.fixed_points.guesses.mesh import WINDINGS
from separatrix.maps.planar.fixed_points.solving.solvers import MapSolver
from separatrix_resources import FOLDER

Colour = str | Array  # a role of the palette, or red, green and blue up to 255

THEMES = ("dark", "light")
OF_SOLVER = ("corrections", "basins")
OF_SEEDS = ("clusters", "fates")
BACKGROUNDS = ("image", "punctures", *WINDINGS, *OF_SOLVER, *OF_SEEDS, "none")

# Yellow and orange mean the selection, so neither scale has them. The first fills areas. The second colours lines,
# and keeps to a middle lightness that shows on both themes.
AREA_SCALE = np.array([(46, 26, 84), (62, 74, 160), (48, 136, 172), (78, 192, 172), (200, 238, 214)], float)
LINE_SCALE = np.array([(178, 84, 214), (112, 106, 240), (44, 152, 226), (24, 182, 170), (84, 196, 96)], float)

_USUAL_SOLVER = MapSolver(3)
# Multiples of these two irrational fractions stay far apart however many are taken.
_HUE_STEP = 0.381966
_LIGHTNESS_STEP = 0.245122
_LUMA = np.array([0.299, 0.587, 0.114])
_BRIGHTEST_SHADE = 1.35  # of the brightness of its role's own colour


def along_scale(scale: Array, fractions: Array) -> Array:
    """The colours (..., 3) at these fractions, from 0 to 1, of a scale (K, 3)."""
    knots = np.linspace(0, 1, len(scale))
    return np.stack([np.interp(fractions, knots, channel) for channel in scale.T], axis=-1)


@cache
def _theme(name: str) -> dict[str, str]:
    if name not in THEMES:
        raise unknown_name("theme", name, THEMES)
    return tomllib.loads((FOLDER / "themes" / f"{name}.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Palette:
    """The colours of a theme by their roles, with some that the user has changed."""

    theme: str = "dark"
    changes: tuple[tuple[str, str], ...] = ()

    def __getitem__(self, role: str) -> str:
        return dict(self.changes).get(role) or _theme(self.theme)[role]

    def rgb(self, role: str) -> Array:
        """Red, green and blue of a role, up to 255."""
        return np.array(list(bytes.fromhex(self[role][1:])), float)

    def resolve(self, colour: Colour) -> Array:
        """Red, green and blue (..., 3) of a role, or of colours that are already numbers."""
        return self.rgb(colour) if isinstance(colour, str) else np.asarray(colour, float)

    def shade(self, role: str, number: int) -> Array:
        """One of many colours near that of a role; number 0 is the role's own."""
        hue, lightness, saturation = colorsys.rgb_to_hls(*self.rgb(role) / 255)
        turn = (number * _HUE_STEP + 0.5) % 1 - 0.5
        lift = (number * _LIGHTNESS_STEP + 0.5) % 1 - 0.5
        if role == "stable":
            hue -= 0.24 * turn
        else:
            hue += 0.16 * turn - 0.025 * bool(number)  # from magenta to vermilion, short of the selection's yellow
        lightness = float(np.clip(lightness + 0.3 * lift, 0.1, 0.9))
        shade = 255 * np.array(colorsys.hls_to_rgb(hue % 1, lightness, saturation))
        brightest = _BRIGHTEST_SHADE * (self.rgb(role) @ _LUMA)  # cyan would vanish on a light ground
        return shade * min(brightest / max(shade @ _LUMA, 1.0), 1.0)


@dataclass(frozen=True)
class Layers:
    """Which parts of a map are shown."""

    background: str = "image"  # one of BACKGROUNDS
    unstable: bool = True
    stable: bool = True
    skeleton: bool = False  # the manifolds of the orbits that are not featured
    impact: bool = True  # the parts of manifolds whose arcs hit a body, in grey
    saddle: bool = True
    centre: bool = True
    mesh: bool = False
    body: bool = True
    max_index: float = 100.0  # of the fixed points that are marked; those of featured orbits always are
    max_flight_days: float = np.inf
    max_depth: float = np.inf
    solver: MapSolver = _USUAL_SOLVER
    fade: bool = True  # manifolds grow fainter with depth

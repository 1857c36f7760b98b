"""Guesses from the symmetry line.

A path that leaves the x axis at a right angle and meets it at a right angle again, m crossings later, is half of a
periodic orbit with m crossings in each direction. So the search is along a line, and over half the period: an
orbit of index 1e6 needs only about a thousandth of the line resolved.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from separatrix.arrays import Array
from separatrix.maps.planar.fixed_points.elsewhere import crossings_on
from separatrix.maps.planar.fixed_points.solving.cycles import Cycles
from separatrix.maps.planar.fixed_points.solving.shooting import Guesses, multiple_shooting
from separatrix.maps.planar.fixed_points.survey import Survey
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.planar.sections import Plane
from separatrix.maps.window import Window
from separatrix.models import engine

_NEIGHBOURS = 0.8  # in the chart: two images further apart than this are not on one smooth curve
_BEYOND = 1.6  # times the furthest apsis: the stretch of the x axis that is searched for a section of apses
_REACH = 2.5  # an orbit that crosses the window may have its right angles anywhere within this of the barycentre
_WINDOW_FRACTION = 0.6  # of the samples lie in the window, and the rest anywhere within that reach
_MARGIN = 0.1  # of the window's size: a guess with no crossing this near to it is not closed
_FEWEST_SAMPLES = 32
_BRIEF_SAMPLES = 600
_BRIEF_TIME = 9.0  # no member of the classical families takes longer between two crossings
_PLANE_FRACTION = 0.3  # of the work for a section of apses goes to the scan, and the rest to closing it on the plane
_ANY_SPEED = 1e3
X_AXIS = engine.Event((0.0, 1.0, 0.0), 0.0, engine.EITHER)


def _brackets(pmap: PoincareMap, places: Array, direction: int, max_period: int) -> tuple[dict[int, Guesses], int]:
    """Guesses from the neighbours on the line between which a later crossing passes through a right angle."""
    assert isinstance(pmap.section, Plane)
    line = np.column_stack([places, np.zeros(len(places))])
    states = replace(pmap, section=Plane(direction=direction)).states(pmap.unchart(line))
    run = engine.run(
        pmap.system,
        states,
        pmap.jacobi,
        pmap.longest_leg,
        0.1 * pmap.rough_tolerance,
        capacity=max_period,
        event=X_AXIS,
        escape_radius=pmap.escape_radius,
        distances=False,
    )
    crossings = np.empty((len(places), max_period + 1, 3))  # in the chart, and the time
    crossings[:, 0] = np.pad(line, ((0, 0), (0, 1)))
    crossings[:, 1:, :2] = pmap.chart(pmap.section.project(pmap.system, run.states[:, :-1]))
    crossings[:, 1:, 2] = run.times[:, :-1]
    before = crossings[:-1]
    change = crossings[1:] - before
    apart = np.maximum(np.abs(change[..., 0]), np.abs(change[..., 1]))
    smooth = np.logical_and.accumulate(apart < _NEIGHBOURS, axis=1)
    bracketed = smooth & (before[..., 1] * crossings[1:, :, 1] < 0)

    guesses = {}
    first = int(direction != pmap.section.direction)
    for m in range(1, max_period + 1):
        rows = np.flatnonzero(bracketed[:, m])
        fractions = -before[rows, m, 1] / change[rows, m, 1]
        half = before[rows, : m + 1] + fractions[:, None, None] * change[rows, : m + 1]
        whole = np.concatenate([half[..., :2], half[:, m - 1 : 0 : -1, :2] * (1, -1)], axis=1)
        half_legs = np.diff(half[..., 2])
        half_legs = np.roll(np.hstack([half_legs, half_legs[:, ::-1]]), -first, axis=1)
        guesses[m] = Guesses(whole[:, first::2], half_legs[:, ::2] + half_legs[:, 1::2])
    return guesses, int(run.steps.sum())


def _closed_on_the_plane(pmap: PoincareMap, guesses: Guesses) -> tuple[Cycles, int]:
    closed = multiple_shooting(pmap, guesses)
    return closed.cycles, closed.work


def _by_way_of_the_plane(survey: Survey, guess: Callable[[Survey], dict[int, Guesses]]) -> dict[int, Guesses]:
    """For a section of apses: symmetric orbits are closed on y = 0, and then carried over."""
    pmap = survey.pmap
    body = pmap.section.event.body
    states = pmap.states(pmap.random_points(survey.window, 1000, np.random.default_rng(0)))
    reach = _BEYOND * pmap.system.distances(states)[:, body].max(initial=0.1 * pmap.system.hill_radius)
    centre = pmap.system.centres[body]
    plane = replace(pmap, section=Plane(), time_limit=_BRIEF_TIME * 4)
    window = Window(centre - reach, centre + reach, -_ANY_SPEED, _ANY_SPEED)
    other = Survey(plane, window, survey.max_period, survey.runner, survey.spent)

    chunks = ((chains[rows],) for p, chains in guess(other).items() for rows in other.chunks(len(chains), 20 * p))
    found = defaultdict(list)
    for cycles in other.map(_closed_on_the_plane, chunks):
        for least in cycles.by_least_period():
            for p, charted in crossings_on(pmap, plane.states(plane.unchart(least.charted)), least.times).items():
                found[p].append(charted)
    survey.spent += other.spent
    return {p: Guesses(np.concatenate(parts)) for p, parts in found.items() if p <= survey.max_period}


def _on_the_line(pmap: PoincareMap, xs: Array) -> Array:
    """The first coordinates in the chart of places on the x axis."""
    return pmap.chart(np.column_stack([xs, np.zeros(len(xs))]))[:, 0]


def brief_guesses(survey: Survey) -> dict[int, Guesses]:
    """Guesses with one crossing and a short period. They are cheap, so the line is sampled finely at any effort."""
    pmap = replace(survey.pmap, time_limit=_BRIEF_TIME)
    window = survey.window
    if not pmap.mirrored:
        return {}
    if not isinstance(pmap.section, Plane):
        return _by_way_of_the_plane(survey, brief_guesses)
    # A small Lyapunov orbit has a basin of a hundredth of its size, so the samples crowd towards L1 and L2.
    offsets = pmap.section.direction * pmap.system.hill_radius * np.geomspace(1e-3, 0.6, 2 * _BRIEF_SAMPLES)
    beside = (pmap.system.lagrange_points[:2, :1] - offsets).ravel()
    crowded = _on_the_line(pmap, beside[(window.left < beside) & (beside < window.right)])
    left, right = _on_the_line(pmap, np.array([window.left, window.right]))
    even = np.linspace(left, right, _BRIEF_SAMPLES)
    return _brackets(pmap, np.unique(np.r_[even, crowded]), pmap.section.direction, 1)[0]


def symmetric_guesses(survey: Survey, steps: float, max_period: int) -> dict[int, Guesses]:
    """Guesses for each p, from an even sample of the line that costs about this many steps."""
    pmap = survey.pmap
    window = survey.window
    if not pmap.mirrored:
        return {}
    if not pmap.section.flat:
        return _by_way_of_the_plane(survey, lambda plane: symmetric_guesses(plane, _PLANE_FRACTION * steps, max_period))
    count = survey.legs(steps / max_period)  # for each direction, as a crossing of either costs half a return
    spans = [
        (window.left, window.right, _WINDOW_FRACTION),
        (min(-_REACH, window.left), max(_REACH, window.right), 1 - _WINDOW_FRACTION),
    ]
    chunks = []
    for left, right, fraction in spans:
        low, high = _on_the_line(pmap, np.array([left, right]))
        total = max(int(fraction * count), _FEWEST_SAMPLES)
        places = low + (high - low) * (np.arange(total) + survey.rng.random()) / total
        for rows in survey.chunks(total, max_period):
            chunks += [(places[rows.start : rows.stop + 1], side, max_period) for side in (1, -1)]
    found = list(survey.map(_brackets, chunks))
    near_window = Window(*window.at(np.array([[-_MARGIN], [1 + _MARGIN]])).T.ravel())
    wanted = {}
    for p in range(1, max_period + 1):
        guesses = Guesses.joined([part[p] for part in found])
        wanted[p] = guesses[np.flatnonzero(near_window.contains(pmap.unchart(guesses.charted)).any(axis=1))]
    return wanted

"""Arcs a second in the ephemeris on one thread, with their errors; and the time of the small calls of a correction.

It uses only public names, so that it can be run on another release. The error of an arc is the largest component of its
difference from the same arc at the tightest tolerance.
"""

import time
from functools import partial

import numpy as np

import separatrix as sx
from measure import show

NRHO = np.array([1.0196995, 0, -0.1804463, 0, -0.098142, 0])
SUN_EARTH_HALO = np.array([0.98883831, 0, 0.00081527, 0, 0.00893668, 0])
SCATTER = 1e-5  # of the starts about those states
ARCS = 256
LEAST_SECONDS = 0.3  # for which a call is repeated


def best_time(work):
    """The result of a call, and its least processor time."""
    result = work()
    times = []
    while sum(times) < LEAST_SECONDS:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return result, min(times)


def batches(title, model, state, days, arcs=ARCS):
    states = state + SCATTER * np.random.default_rng(0).normal(size=(arcs, 6))
    span = days / model.system.time_days
    exact = sx.propagate(model, states[:16], span, 1e-16).states
    for tolerance in (None, 1e-8):
        for stm in (False, True):
            ends, seconds = best_time(partial(sx.propagate, model, states, span, tolerance, stm=stm))
            error = np.median(np.abs(ends.states[:16] - exact).max(axis=1))
            what = f"{title}, {tolerance or 'default'}{', with STM' * stm}"
            show(what, f"{arcs / seconds:8,.0f} arcs/s, {ends.steps / arcs:5.0f} steps, error {error:.0e}")


def small_calls(model):
    for arcs, days in ((1, 0.01), (1, 1), (1, 60), (8, 1), (40, 1)):
        states = np.tile(NRHO, (arcs, 1))
        call = partial(sx.propagate, model, states, days / model.system.time_days)
        plain, with_stm = (1e6 * best_time(partial(call, stm=stm))[1] for stm in (False, True))
        show(f"{arcs} of {days} days", f"{plain:8,.0f} µs, and {with_stm:,.0f} with STM")


if __name__ == "__main__":
    points = sx.Ephemeris(sx.System.named("earth-moon"), "2030-01-01")
    batches("NRHO, 60 days", points, NRHO, 60)
    batches("The same with J2", points.with_forces([sx.GravityField.published("Earth", 2)]), NRHO, 60)
    batches("Sun-Earth halo, 180 days", sx.Ephemeris(sx.System.named("sun-earth"), "2030-01-01"), SUN_EARTH_HALO, 180)
    small_calls(points)

"""Where to put the patch points of a trajectory: evenly in a measure of effort that grows fast at close passes."""

import numpy as np

from separatrix.arrays import Array
from separatrix.models.elements import turning_rates
from separatrix.trajectories.path import Path
from separatrix.trajectories.trajectory import Trajectory

PATCH_TIME = 0.7  # between patch points far from the bodies: errors grow by less than a hundredfold
_TURN_PER_TIME = 3.0  # an orbit about a body this fast counts as no harder than the gentle motion about L1
_FREEDOM = np.linspace(-0.3, 0.3, 7)  # of a segment: how far a patch point may move to a gentler place
_SAME_TIME = 1e-6


def efforts_along(path: Path, closeness: float) -> Array:
    """The effort since the start, at each sample: the time, plus `closeness` times the excess angle turned."""
    excess = np.maximum(turning_rates(path.system, path.states) / _TURN_PER_TIME - 1, 0.0)
    rates = 1 + closeness * excess
    return np.r_[0.0, np.cumsum(0.5 * (rates[1:] + rates[:-1]) * np.diff(path.times))]


def patch_points(coast: Trajectory, wanted: Array, spacing: float, closeness: float) -> Array:
    """Nodes (k, 7) along a coast, without its end: at the `wanted` times, and about `spacing` of effort apart."""
    path = coast.path(4)
    efforts = efforts_along(path, closeness)
    inner = wanted[(wanted > coast.start + _SAME_TIME) & (wanted < coast.stop - _SAME_TIME)]
    fixed = np.interp(np.array([coast.start, *inner, coast.stop]), path.times, efforts)
    rates = turning_rates(path.system, path.states)
    times = [inner]
    for first, span in zip(fixed, np.diff(fixed), strict=False):
        count = int(np.ceil(span / spacing))
        nearby = first + span / max(count, 1) * (np.arange(1, count)[:, None] + _FREEDOM)
        gentlest = np.interp(nearby, efforts, rates).argmin(axis=1)
        times.append(np.interp(nearby[np.arange(len(nearby)), gentlest], efforts, path.times))
    chosen = np.sort(np.concatenate(times))
    return np.vstack([coast.nodes[:1], np.column_stack([chosen, coast.at(chosen)])])

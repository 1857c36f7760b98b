"""A search that goes on from an earlier one: with the same bounds, with others, or for the way back."""

from dataclasses import replace

import numpy as np

from separatrix.errors import InputError
from separatrix.kernels.impulses.records import TIME
from separatrix.trajectories.trajectory import Trajectory
from separatrix.transfers.impulsive.drafts import mirrored, path_of
from separatrix.transfers.impulsive.optimiser import Guess
from separatrix.transfers.impulsive.request import BACKWARD, Request
from separatrix.transfers.results import Transfer, Transfers

_SAME_TRANSFER = 2e-3  # two are one if their durations are this near, and their costs by so many Hill speeds


def are_one(first: Transfer, second: Transfer) -> bool:
    least_mps = _SAME_TRANSFER * first.system.hill_radius * first.system.speed_mps
    as_dear = abs(first.delta_v_mps - second.delta_v_mps) <= least_mps
    as_long = abs(first.days / second.days - 1) <= _SAME_TRANSFER
    return as_dear and as_long and first.arrival == second.arrival


def merged(found: Transfers, earlier: Transfers) -> Transfers:
    """With the answers of an earlier search to the same question. Of two that are one, the cheaper stays."""
    kept: list[Transfer] = []
    for transfer in sorted([*earlier, *found], key=lambda transfer: transfer.delta_v_mps):
        if not any(are_one(transfer, other) for other in kept):
            kept.append(transfer)
    return replace(found, transfers=tuple(kept), advice="" if kept else found.advice)


def _departure_time(request: Request, transfer: Transfer, duration: float, backward: bool) -> float:
    """On the request's clock. If that is free, the Sun stands as it did, or as in the mirror."""
    if request.held_at_zero is not None:
        return -duration * (request.held_at_zero == BACKWARD)
    there = transfer.model.sun_angles(np.array([transfer.stop if backward else transfer.start]))
    here = request.model.sun_angles(np.array([0.0, 1.0]))
    if there is None or here is None:
        return 0.0
    turn = np.angle(np.exp(1j * ((-there[0] if backward else there[0]) - here[0])))
    return float(turn / (here[1] - here[0]))


def guesses_from(request: Request, earlier: Transfers) -> list[Guess]:
    """The earlier transfers in the request's model, each in its own time. Those the other way are mirrored."""
    guesses = []
    for transfer in earlier:
        ends = transfer.departure, transfer.arrival
        backward = ends != (request.departure, request.arrival)
        if transfer.system != request.system or (backward and ends != (request.arrival, request.departure)):
            raise InputError(f"a search can go on only from transfers between its own ends, not from {transfer.label}")
        path = path_of(Trajectory(request.model, transfer.model.to_circular(transfer.nodes)))
        path = mirrored(path) if backward else path
        duration = float(path[-1, TIME] - path[0, TIME])
        path[:, TIME] += _departure_time(request, transfer, duration, backward) - path[0, TIME]
        guesses.append(Guess(path, float(np.clip(duration, request.least_time, request.longest))))
    return guesses

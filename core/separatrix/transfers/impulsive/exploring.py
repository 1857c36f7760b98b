"""The global part of a search: from random bundles at both ends to first guesses of transfers."""

from collections.abc import Sequence

import numpy as np

from separatrix.arrays import Array
from separatrix.runner import Runner, slices
from separatrix.trajectories.ends.conics import ConicEnd
from separatrix.transfers.impulsive.aiming import aimed_pairs
from separatrix.transfers.impulsive.bundles import Halves, grow_bundles
from separatrix.transfers.impulsive.drafts import Draft, drafts_of_pairs
from separatrix.transfers.impulsive.matching import Pairs, best_pairs, nearest_pairs
from separatrix.transfers.impulsive.request import BACKWARD, FORWARD, Request

ARCS_IN_A_CHUNK = 1500
_AIMED_IN_A_CHUNK = 150
_MOST_TIPS = 200_000  # from each end, of which the dearest are left out
_TIPS_IN_A_CHUNK = 50_000
_PAIRS_IN_A_CHUNK = 100


def _grown(
    request: Request, direction: int, seed: Sequence[int], limits: Array, count: int
) -> tuple[Halves, list[Pairs]]:
    """A bundle's halves, and the best pairs that it makes with arcs aimed at it from the other end."""
    with np.errstate(all="ignore"):
        bundles = grow_bundles(request, direction, ARCS_IN_A_CHUNK, np.random.default_rng(seed))
        halves = Halves.joined([bundle.halves for bundle in bundles])
        other = request.end(-direction)
        if not (isinstance(other, ConicEnd) and other.turns_freely):
            return halves, []
        apses = Halves.joined([bundle.apses[request.system.place_of(other.body)] for bundle in bundles])
        return halves, [best_pairs(request, aimed_pairs(request, direction, apses, _AIMED_IN_A_CHUNK), limits, count)]


def _matched(request: Request, forward: Halves, backward: Halves, limits: Array, count: int) -> Pairs:
    with np.errstate(all="ignore"):
        return best_pairs(request, nearest_pairs(request, forward, backward), limits, count)


def _thinned(halves: Halves, random: np.random.Generator) -> Halves:
    """The cheaper a half is, the likelier it is to stay."""
    if len(halves) <= _MOST_TIPS:
        return halves
    ranks = np.argsort(np.argsort(halves.costs)) / len(halves)
    return halves[np.sort(np.argsort(ranks + random.random(len(halves)))[:_MOST_TIPS])]


def first_guesses(
    request: Request, chunks: int, limits: Array, count: int, seed: Sequence[int], runner: Runner
) -> list[Draft]:
    """Up to `count` between each two time `limits`, from so many `chunks` of arcs at each end."""
    directions = [FORWARD, BACKWARD] * chunks
    work = ((request, direction, (*seed, 0, index), limits, count) for index, direction in enumerate(directions))
    halves = []
    pairs = []
    for grown, aimed in runner.map(_grown, work):
        halves.append(grown)
        pairs += aimed
        runner.report("Growing bundles", 0.7 * len(halves) / len(directions))
    random = np.random.default_rng((*seed, 1))
    forward = _thinned(Halves.joined(halves[0::2]), random)
    backward = _thinned(Halves.joined(halves[1::2]), random)
    pieces = slices(len(backward), _TIPS_IN_A_CHUNK)
    pairs += runner.map(_matched, ((request, forward, backward[piece], limits, count) for piece in pieces))
    runner.report("Matching", 0.9)
    if not pairs:
        return []
    best = best_pairs(request, Pairs.joined(pairs), limits, count)
    parts = runner.map(drafts_of_pairs, ((request, best[piece]) for piece in slices(len(best), _PAIRS_IN_A_CHUNK)))
    return [draft for part in parts for draft in part]

"""Guesses from pieces of known orbits and of random trajectories.

Where one piece ends near the start of another, and that one ends near the start of the first, the two make a nearly
closed chain. A close return needs one trajectory to follow a whole orbit, which is as unlikely as the orbit is
unstable. Here each half is only as unlikely as the root of that, and every orbit found supplies new halves.

The pieces bring their Jacobians, so the first Newton step costs no integration. Far more chains are joined than can be
closed. Those that the step takes to a known orbit, or to a guess that has failed before, are dropped, and of the rest
those with the shortest steps are tried.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from separatrix.arrays import Array, places_of
from separatrix.maps.planar.fixed_points.census import Census
from separatrix.maps.planar.fixed_points.guesses.atlas import Atlas, open_chains
from separatrix.maps.planar.fixed_points.record import WEAKLY_UNSTABLE
from separatrix.maps.planar.fixed_points.solving.cycles import Cycles, cyclic_step, largest, reversed_order
from separatrix.maps.planar.fixed_points.solving.halves import JACOBIAN_COST
from separatrix.maps.planar.fixed_points.solving.register import Basins, Register, unlike_earlier
from separatrix.maps.planar.fixed_points.solving.shooting import LONGEST_STEP, Guesses, nearly_neutral
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.window import Window

_MOST_LEGS = 120_000  # of known orbits in one round, and as many of the atlas: it bounds memory
_BLOCK = 8  # legs that are cut in a row: the blocks are shuffled, so that each pairing keeps other pieces
_ATLAS_FRACTION = 0.1  # of a round's work extends the atlas...
_RANDOM_FRACTION = 0.04  # ...this goes to long random trajectories...
_NEIGHBOUR_FRACTION = 0.1  # ...and this to short ones beside the legs of the atlas
_NEIGHBOUR_RETURNS = 3
_CELL_RANGE = 0.06, 0.25  # ends in one cell of the chart are joined; each pairing draws its size from this range
_TIME_CELL = 0.6  # pieces with the same ends and number of legs are the same if their times agree to this
_COST_PER_LEG = 11  # in plain returns: a guess takes three or four Newton steps on average
_OVERSAMPLING = 10  # chains joined for each that is tried
_PAIRS_PER_CHAIN = 8  # most pairs are too unstable, or repeat another
_FEWEST_CHAINS = 500
_CHAINS_PER_PAIRING = 60_000
_INDEX_MARGIN = 1.2  # the index of a joined chain is only roughly that of its orbit
_INDEX_WEIGHT = 0.15  # of two chains that are as likely to close, the less unstable is tried first
_REPEATS = 2.5  # about this many candidates lead to each different orbit
_THOROUGH_INDEX = 3e4  # a round for orbits up to this has time to try guesses that lie close to known ones
_MOST_FAILURES = 60_000  # for each number of crossings: it bounds memory


@dataclass(frozen=True)
class _Legs:
    """The legs of many chains, in the chart."""

    starts: Array
    ends: Array
    times: Array
    jacobians: Array  # NaN for a leg that does not return
    following: Array  # the next leg of its chain
    in_window: Array

    def chains(self, rows: Array) -> Cycles:
        return Cycles(*(values.take(rows, axis=0) for values in (self.starts, self.times, self.jacobians)))


@dataclass(frozen=True)
class _Pieces:
    """Runs of consecutive legs, as `kernels.joining` describes them."""

    keys: Array  # sorted; each holds its piece's row in the other arrays
    firsts: Array  # the leg that each starts with
    signatures: Array
    jacobians: Array  # (N, 4), in single precision: they only screen the pairs


@dataclass(frozen=True)
class _Candidates:
    """Joined chains with one number of legs."""

    legs: Array  # (M, p)
    predicted: Array  # (M, p, 2): their crossings after the first Newton step
    doubts: Array  # (M,): the lower, the better worth trying

    def __getitem__(self, chosen: Array) -> _Candidates:
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return _Candidates(self.legs.take(rows, axis=0), self.predicted.take(rows, axis=0), self.doubts[rows])

    @classmethod
    def joined(cls, parts: list[_Candidates]) -> _Candidates:
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))


def _cells(charted: Array, size: float, rng: np.random.Generator) -> Array:
    """A number for the cell of each point, on a grid with a random origin. That of a NaN is of no account."""
    with np.errstate(invalid="ignore"):
        columns, rows = (np.floor(charted[:, axis] / size + rng.random()).astype(np.int64) for axis in range(2))
    return (columns & 2047) << 11 | rows & 2047


def _bit_set(entries: int) -> Array:
    """Room for so many entries that at most one in sixteen is taken for another."""
    return np.zeros(2 << (entries - 1).bit_length(), np.uint8)


def _pieces(legs: _Legs, longest: int, stretch: float, rng: np.random.Generator) -> _Pieces:
    """The distinct runs of legs that magnify less than `stretch`. Empty runs let a piece close on itself."""
    from separatrix.kernels.joining import ROW_BITS, cut_pieces  # numba takes a while to import

    size = float(np.exp(rng.uniform(*np.log(_CELL_RANGE))))
    cells = _cells(legs.starts, size, rng), _cells(legs.starts, 2 * size, rng)
    room = min((len(legs.times) + 1) * (longest + 1), 1 << ROW_BITS)
    keys, firsts, signatures = np.empty((3, room), np.int64)
    jacobians = np.empty((room, 4), np.float32)
    blocks = rng.permutation(len(legs.times) // _BLOCK + 1)
    chains = legs.following, *cells, legs.times / _TIME_CELL, legs.jacobians
    found = cut_pieces(blocks, _BLOCK, *chains, longest, stretch, _bit_set(room), keys, firsts, signatures, jacobians)
    return _Pieces(np.sort(keys[:found]), firsts, signatures, jacobians)


def _pairs(pieces: _Pieces, longest: int, max_index: float, count: int, rng: np.random.Generator) -> Array:
    """Of at most `count` pairs of pieces whose ends meet both ways, the keys (M, 2) of those with about this index."""
    from separatrix.kernels.joining import draw_pairs, find_partners

    lows, partners = np.empty((2, len(pieces.keys)), np.int64)
    weights = np.empty(len(pieces.keys))
    find_partners(pieces.keys, longest, lows, partners, weights)
    shares = partners.astype(float) if partners.sum() <= count else weights * (count / weights.sum())
    pairs = np.empty((count, 2), np.int64)
    screen = pieces.signatures, pieces.jacobians, 2.0 * _INDEX_MARGIN * max_index
    found = draw_pairs(pieces.keys, lows, partners, shares, *screen, int(rng.integers(2**63)), _bit_set(count), pairs)
    return pairs[:found]


def _joined(legs: _Legs, longest: int, max_index: float, count: int, rng: np.random.Generator) -> dict[int, Array]:
    """The legs (M, p) of about `count` different chains that cross the window, for each p."""
    from separatrix.kernels.joining import chain_pairs

    pieces = _pieces(legs, longest, 45 * max_index**0.7, rng)
    pairs = _pairs(pieces, longest, max_index, _PAIRS_PER_CHAIN * count, rng)
    chains = np.empty((count, longest), np.int64)
    periods = np.empty(count, np.int64)
    order = rng.permutation(len(pairs))
    found = chain_pairs(pairs, order, pieces.firsts, legs.following, legs.in_window, chains, periods)
    return {p: chains[np.flatnonzero(periods[:found] == p), :p] for p in np.unique(periods[:found]).tolist()}


def _candidates(
    legs: _Legs,
    met: dict[int, Register],
    failed: dict[int, Basins],
    longest: int,
    max_index: float,
    count: int,
    seed: int,
) -> dict[int, _Candidates]:
    """One pairing: the joined chains that a Newton step neither throws far, nor takes to one that was met or failed."""
    found = {}
    for p, rows in _joined(legs, longest, max_index, count, np.random.default_rng(seed)).items():
        chains = legs.chains(rows)
        defects = legs.ends.take(rows, axis=0) - np.roll(chains.charted, -1, axis=1)
        steps = cyclic_step(chains.jacobians, defects)
        moves = 0.5 * (largest(steps) + largest(np.roll(steps, -1, axis=1) - defects))  # of the starts, and the ends
        doubts = moves * np.maximum(np.abs(chains.indices), WEAKLY_UNSTABLE) ** _INDEX_WEIGHT
        joined = _Candidates(rows, chains.charted + steps, doubts)[moves < 2 * LONGEST_STEP]
        for basins in (met.get(p), failed.get(p)):
            if basins is not None:
                joined = joined[basins.bound_for(joined.predicted) < 0]
        found[p] = joined
    return found


def _affordable_doubt(candidates: dict[int, _Candidates], legs: float) -> float:
    """The doubt up to which the candidates have this many legs in all."""
    doubts = np.concatenate([np.zeros(1), *(batch.doubts for batch in candidates.values())])
    sizes = np.concatenate([np.zeros(1), *(np.full(len(batch.doubts), p) for p, batch in candidates.items())])
    order = np.argsort(doubts)
    last = int(np.searchsorted(np.cumsum(sizes[order]), legs))
    return float(doubts[order[last]]) if last < len(order) else np.inf


def _distinct_best(candidates: _Candidates, mirrored: bool) -> _Candidates:
    ranked = candidates[np.argsort(candidates.doubts, kind="stable")]
    return ranked[unlike_earlier(ranked.predicted, mirrored=mirrored)]


def _guesses(chains: Cycles, predicted: Array) -> Guesses:
    steps = predicted - chains.charted
    steps[nearly_neutral(chains.indices)] = 0.0
    return Guesses(chains.charted, chains.times, steps)


def _in_window(pmap: PoincareMap, window: Window, charted: Array) -> Array:
    return window.contains(pmap.unchart(charted))


def _with_failures(earlier: Basins | None, charted: Array, indices: Array, *, mirrored: bool) -> Basins:
    parts = [] if earlier is None else [(earlier.charted, earlier.indices)]
    parts.append((charted, indices))
    if mirrored:
        parts.append((reversed_order(charted) * (1, -1), indices))
    return Basins(*(np.concatenate(column)[-_MOST_FAILURES:] for column in zip(*parts, strict=True)))


class Joining:
    """The method's memory from round to round: the atlas, and the guesses that came to nothing."""

    def __init__(self, census: Census) -> None:
        self.census = census
        self.survey = census.survey
        self.atlas = Atlas(census.survey)
        self.failed: dict[int, Basins] = {}

    def run(self, steps: float, longest: int, max_index: float) -> None:
        """One round of about this much work, for orbits with up to `longest` crossings and about this index."""
        survey = self.survey
        census = self.census
        self.atlas.explore(_ATLAS_FRACTION * steps)
        legs = self._legs(steps, longest)
        closing_steps = (1 - _ATLAS_FRACTION - _RANDOM_FRACTION - _NEIGHBOUR_FRACTION) * steps
        affordable_legs = survey.legs(closing_steps / _COST_PER_LEG)
        met = census.met
        failed = self.failed
        if max_index <= _THOROUGH_INDEX:
            met = {p: register.narrowed() for p, register in met.items()}
            failed = {p: basins.narrowed() for p, basins in failed.items()}
        count = _OVERSAMPLING * affordable_legs // longest + _FEWEST_CHAINS
        joined = self._join(partial(_candidates, legs, met, failed, longest, max_index), count)

        doubt = _affordable_doubt(joined, _REPEATS * affordable_legs)
        chunks = [(batch[batch.doubts <= doubt], survey.pmap.mirrored) for batch in joined.values()]
        joined = dict(zip(joined, survey.runner.map(_distinct_best, chunks), strict=True))
        doubt = min(doubt, _affordable_doubt(joined, affordable_legs))
        chosen = {p: batch[batch.doubts <= doubt] for p, batch in joined.items()}

        tried = {p: legs.chains(batch.legs) for p, batch in chosen.items()}
        guesses = {p: _guesses(chains, chosen[p].predicted) for p, chains in tried.items()}
        closed = census.shoot(guesses, "joining", met)
        failures = [
            (self.failed.get(p), chosen[p].predicted[~closed[p]], chains.indices[~closed[p]])
            for p, chains in tried.items()
        ]
        remember = partial(_with_failures, mirrored=survey.pmap.mirrored)
        self.failed |= zip(tried, survey.runner.map(remember, failures), strict=True)

    def _join(self, pairing: Callable[[int, int], dict[int, _Candidates]], count: int) -> dict[int, _Candidates]:
        """About `count` chains, from several calls of `pairing(count, seed)`."""
        pairings = 2 * (1 + count // (2 * _CHAINS_PER_PAIRING))
        seeds = self.survey.rng.integers(2**63, size=pairings).tolist()
        found = list(self.survey.runner.map(pairing, [(count // pairings, seed) for seed in seeds]))
        periods = sorted({p for part in found for p in part})
        return {p: _Candidates.joined([part[p] for part in found if p in part]) for p in periods}

    def _legs(self, steps: float, longest: int) -> _Legs:
        survey = self.survey
        library = [register.cycles for register in self.census.met.values()]
        fraction = _MOST_LEGS / max(sum(cycles.times.size for cycles in library), 1)
        chains = [cycles[survey.rng.random(len(cycles)) < fraction] for cycles in library]
        random = survey.seeds(survey.legs(_RANDOM_FRACTION * steps / (JACOBIAN_COST * longest)))
        chains += open_chains(survey, survey.pmap.chart(random), longest)
        beside = self.atlas.neighbours(survey.legs(_NEIGHBOUR_FRACTION * steps / (JACOBIAN_COST * _NEIGHBOUR_RETURNS)))
        chains += open_chains(survey, beside, _NEIGHBOUR_RETURNS)
        chains.append(self.atlas.legs if len(self.atlas.legs) <= _MOST_LEGS else self.atlas.draw(_MOST_LEGS))

        starts = np.concatenate([chain.charted.reshape(-1, 2) for chain in chains])
        lengths = np.concatenate([np.full(len(chain), chain.crossings) for chain in chains])
        places = places_of(lengths)
        following = np.arange(len(starts)) - places + (places + 1) % np.repeat(lengths, lengths)
        halves = [(survey.pmap, survey.window, half) for half in np.array_split(starts, 2)]
        return _Legs(
            starts=starts,
            ends=starts.take(following, axis=0),
            times=np.concatenate([chain.times.ravel() for chain in chains]),
            jacobians=np.concatenate([chain.jacobians.reshape(-1, 2, 2) for chain in chains]),
            following=following,
            in_window=np.concatenate(list(survey.runner.map(_in_window, halves))),
        )

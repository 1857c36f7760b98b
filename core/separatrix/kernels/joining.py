"""Cut chains of legs into pieces, and join pairs of pieces whose ends meet both ways.

Each piece has a key, and sorting the keys brings partners together. From the highest bit down, a key holds a hash of
the two end cells in either order, whether those are one cell, which way the piece runs between them, its number of
legs, and its row. Repeats are told by a set of bits, one for each hash: that fits the processor's cache, and the
few pieces that a collision drops are others in the next pairing.
"""

import numpy as np

from separatrix.kernels.cache import helper, kernel
from separatrix.kernels.cycles import matrix_at, matrix_product

ROW_BITS = 19
_LEG_BITS = 7
_WAY_SHIFT = ROW_BITS + _LEG_BITS
_ENDS_SHIFT = _WAY_SHIFT + 1
_MIXER = -0x61C8864680B583EB  # 2**64 over the golden ratio
_PARTNER_POWER = 0.3  # a piece is drawn as often as this power of its partners: those with few are favoured


@helper
def _mixed(number: int) -> int:
    number *= _MIXER
    return (number ^ (number >> 32) & 0xFFFFFFFF) * _MIXER


@helper
def _is_new(seen: np.ndarray, number: int) -> bool:
    """Enter a number in a set of bits, whose size in bytes is a power of two."""
    bit = _mixed(number) >> 32
    byte = np.uint64(bit >> 3 & len(seen) - 1)
    before = seen[byte]
    seen[byte] = before | 1 << (bit & 7)
    return before >> (bit & 7) & 1 == 0


@helper
def _key(start: int, end: int, legs: int) -> int:
    """A piece's key, but for its row."""
    ends = _mixed(min(start, end) << 32 | max(start, end)) >> _ENDS_SHIFT & ~1 | (start == end)
    return ends << _ENDS_SHIFT | (start > end) << _WAY_SHIFT | legs << ROW_BITS


@helper
def _legs_of(key: int) -> int:
    return key >> ROW_BITS & (1 << _LEG_BITS) - 1


@helper
def _row_of(key: int) -> int:
    return key & (1 << ROW_BITS) - 1


@kernel
def cut_pieces(
    blocks: np.ndarray,
    block_size: int,
    following: np.ndarray,
    cells: np.ndarray,
    coarse_cells: np.ndarray,
    times: np.ndarray,
    jacobians: np.ndarray,
    longest: int,
    most_stretch: float,
    seen: np.ndarray,
    keys: np.ndarray,
    firsts: np.ndarray,
    signatures: np.ndarray,
    products: np.ndarray,
) -> int:
    """List the runs of up to `longest` legs that differ in their end cells, number of legs or whole time.

    The legs are taken in `blocks` of neighbours, which lie together in memory. Each piece gets a key, its first leg,
    a signature and its Jacobian (4,). The signature is a sum over its legs, so that a chain has one wherever it is
    cut. Returns the number of pieces.
    """
    found = 0
    for block in blocks:
        for first in range(block * block_size, min((block + 1) * block_size, len(cells))):
            if found + longest >= len(keys):
                return found
            leg = first
            total = (1.0, 0.0, 0.0, 1.0)
            duration = 0.0
            signature = 0
            for count in range(longest + 1):
                # The row is always written and kept only if it is new: a branch here would be a toss of a coin.
                key = _key(cells[first], cells[leg], count)
                keys[found] = key | found
                firsts[found] = first
                signatures[found] = signature
                for k in range(4):
                    products[found, k] = total[k]
                found += _is_new(seen, key + int(duration))
                total = matrix_product(matrix_at(jacobians, leg), total)
                if not abs(total[0]) + abs(total[1]) + abs(total[2]) + abs(total[3]) < most_stretch:
                    break
                duration += times[leg]
                signature += _mixed(coarse_cells[leg] << 32 | coarse_cells[following[leg]])
                leg = following[leg]
    return found


@kernel
def find_partners(keys: np.ndarray, longest: int, lows: np.ndarray, counts: np.ndarray, weights: np.ndarray) -> None:
    """For each of the sorted keys, the stretch of those that run back, with at most `longest` legs in both."""
    start = 0
    while start < len(keys):
        ends = keys[start] >> _ENDS_SHIFT
        turn = stop = start  # the pieces from `turn` to `stop` run the other way
        while stop < len(keys) and keys[stop] >> _ENDS_SHIFT == ends:
            turn += 1 - (keys[stop] >> _WAY_SHIFT & 1)
            stop += 1
        low, high = (start, stop) if ends & 1 else (turn, stop)
        weight = -1.0
        for i in range(start, stop):
            if i == turn:
                low, high, weight = start, turn, -1.0
            while high > low and _legs_of(keys[high - 1]) + _legs_of(keys[i]) > longest:
                high -= 1
                weight = -1.0
            if weight < 0.0:
                weight = (high - low) ** _PARTNER_POWER if high - low > 1 else float(high - low)
            lows[i] = low
            counts[i] = high - low if _legs_of(keys[i]) else 0
            weights[i] = weight if _legs_of(keys[i]) else 0.0
        start = stop


@kernel
def draw_pairs(
    keys: np.ndarray,
    lows: np.ndarray,
    counts: np.ndarray,
    shares: np.ndarray,
    signatures: np.ndarray,
    products: np.ndarray,
    most_trace: float,
    seed: int,
    seen: np.ndarray,
    pairs: np.ndarray,
) -> int:
    """Pair each piece with its share of its partners, and keep the keys (M, 2) of the pairs that differ.

    A pair whose monodromy has a larger trace than `most_trace` is dropped. Returns the number of pairs.
    """
    found = 0
    owed = 0.0
    for i in range(len(keys)):
        owed += shares[i]
        draws = int(owed)
        owed -= draws
        one = _row_of(keys[i])
        for draw in range(min(draws, counts[i])):
            seed = _mixed(seed + 1)
            partner = lows[i] + (draw if draws >= counts[i] else (seed >> 32 & 0xFFFFFFFF) * counts[i] >> 32)
            other = _row_of(keys[partner])
            trace = products[one, 0] * products[other, 0] + products[one, 1] * products[other, 2]
            trace += products[one, 2] * products[other, 1] + products[one, 3] * products[other, 3]
            if abs(trace) < most_trace and found < len(pairs) and _is_new(seen, signatures[one] + signatures[other]):
                pairs[found, 0] = keys[i]
                pairs[found, 1] = keys[partner]
                found += 1
    return found


@kernel
def chain_pairs(
    pairs: np.ndarray,
    order: np.ndarray,
    firsts: np.ndarray,
    following: np.ndarray,
    in_window: np.ndarray,
    chains: np.ndarray,
    periods: np.ndarray,
) -> int:
    """Write out the legs (M, longest) of the pairs that cross the window, in this order, until `chains` is full."""
    found = 0
    for pair in order:
        if found == len(chains):
            break
        period = 0
        crosses = False
        for side in range(2):
            leg = firsts[_row_of(pairs[pair, side])]
            for _ in range(_legs_of(pairs[pair, side])):
                chains[found, period] = leg
                crosses |= in_window[leg]
                period += 1
                leg = following[leg]
        periods[found] = period
        found += crosses
    return found

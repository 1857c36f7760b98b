"""How many orbits a search has missed, by the method of removal (Zippin, 1958).

As guesses lead more and more often to known orbits, equal rounds find fewer new ones. The catches fall about
geometrically, and the rest of that series is what is left. Counting the recaptures themselves would flatter the search,
because its guesses are made from the orbits that it has.
"""

from collections.abc import Sequence

_FEWEST_ROUNDS = 3
_ROUNDS_USED = 4
_FASTEST_FALL = 0.6  # from one round to the next: the orbits that are left are harder to meet than those that were
_SLOWEST_FALL = 0.85
_DRIED_UP = 0.005  # of the known orbits: catches this small are too noisy to show a fall, and too small to matter


def completeness(catches: Sequence[int], known: int, *, large_rounds: bool) -> float | None:
    """The fraction that the known orbits are of all, from the new ones in each round; None if that cannot be told.

    Catches that have not dried up are trusted only if they are clearly falling, in `large_rounds`: small ones reach too
    few kinds of orbit.
    """
    if len(catches) < _FEWEST_ROUNDS or not known:
        return None
    recent = catches[-_ROUNDS_USED:]
    fall = ((recent[-2] + recent[-1] + 1) / (recent[0] + recent[1] + 1)) ** (1 / (len(recent) - 2))
    dried_up = recent[-2] + recent[-1] <= 2 * _DRIED_UP * known
    if dried_up:  # and a few empty rounds do not show that nothing is left
        usual = (sum(recent[-3:]) + 0.5) / 3
        return known / (known + usual * _SLOWEST_FALL / (1 - _SLOWEST_FALL))
    if not (large_rounds and fall < _SLOWEST_FALL):
        return None
    fall = max(fall, _FASTEST_FALL)
    left = max(recent[-1], fall * recent[-2]) * fall / (1 - fall)
    return known / (known + left)

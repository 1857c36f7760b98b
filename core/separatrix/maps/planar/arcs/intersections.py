"""Where a tree that grows forward in time crosses one that grows backward."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from separatrix.arrays import Array, owners_of, places_of, ranks_within
from separatrix.maps.planar.manifolds.manifold import along

_SAME_PLACE = 0.2  # of a segment
_MOST_SEGMENTS = 2**32
_PER_IMBALANCE = 0.02  # in flight time, for each return off the middle: more than the scatter of the estimates


@dataclass(frozen=True)
class Intersections:
    """Crossings of segments, with estimates for the trajectory through each. Column 0 is the forward tree."""

    pairs: Array  # (K, 2): the numbers of the segments
    fractions: Array  # (K, 2): how far along them
    parents: Array  # (K, 2): the numbers of their parents; negative for a root
    on_parents: Array  # (K, 2): how far along those
    depths: Array  # (K, 2)
    flights: Array
    nearest: Array  # (K, 2): least distances to P1 and P2

    @classmethod
    def of(cls, ours: Array, theirs: Array, pairs: Array, fractions: Array) -> Intersections:
        """From the two segments of each, with their numbers and the fractions along them."""
        return cls(
            pairs=pairs,
            fractions=fractions,
            parents=np.column_stack([ours["parent"], theirs["parent"]]).astype(np.int64),
            on_parents=np.column_stack([along(ours["span"], fractions[:, 0]), along(theirs["span"], fractions[:, 1])]),
            depths=np.column_stack([ours["depth"], theirs["depth"]]).astype(int),
            flights=along(ours["flight"], fractions[:, 0]) + along(theirs["flight"], fractions[:, 1]),
            nearest=np.minimum(ours["nearest"], theirs["nearest"]),
        )

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, chosen: Array | slice) -> Intersections:
        return Intersections(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def once_each(self) -> Intersections:
        """One for each trajectory, which meets the trees at each of its returns.

        That catches most repeats before they cost a correction; those at the very end of a segment are caught after
        it. The one kept is near the middle. Beside either orbit the guess is poor, and the flight time too long.
        """
        firsts = self._earlier()
        while (firsts != (further := firsts[firsts])).any():
            firsts = further
        doubts = self.flights + _PER_IMBALANCE * np.abs(self.depths[:, 0] - self.depths[:, 1])
        return self[ranks_within(firsts, doubts) == 0]

    def _earlier(self) -> Array:
        """The index of the same trajectory's intersection one return before each; or else its own.

        If (u, s) follows (u', s'), then u' is the parent of u, and s is the parent of s'.
        """
        ours, theirs = self.pairs.T
        our_parents, their_parents = self.parents.T
        keys = np.where(their_parents < 0, -1, ours * _MOST_SEGMENTS + their_parents)
        wanted = np.where(our_parents < 0, -2, our_parents * _MOST_SEGMENTS + theirs)
        order = np.argsort(keys, kind="stable")
        low = np.searchsorted(keys[order], wanted, "left")
        matches = np.searchsorted(keys[order], wanted, "right") - low
        later = owners_of(matches)
        earlier = order[np.repeat(low, matches) + places_of(matches)]

        ours_apart = np.abs(self.on_parents[later, 0] - self.fractions[earlier, 0])
        apart = np.maximum(ours_apart, np.abs(self.on_parents[earlier, 1] - self.fractions[later, 1]))
        same = apart < _SAME_PLACE
        if len(later) > 1:
            same &= (ranks_within(later, apart) == 0) & (ranks_within(earlier, apart) == 0)
        found = np.arange(len(self))
        found[later[same]] = earlier[same]
        return found

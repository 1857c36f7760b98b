"""Two tubes as the window shows them: a few of their arcs, their crossings, and the pairs among those."""

from __future__ import annotations

from dataclasses import dataclass

from separatrix.arrays import Array
from separatrix.design.pairs import TubePair
from separatrix.design.tubes import Crossings, Tube
from separatrix.dynamics.flow import path_through

_STRANDS = 60
_REACH = 2.0  # periods for which an arc is drawn: after that, a tube is a tangle


@dataclass(frozen=True, eq=False)
class ShownTubes:
    tubes: tuple[Tube, ...]
    strands: list[list[Array]]
    orbits: list[Array]
    crossings: tuple[Crossings, ...] = ()
    pairs: tuple[TubePair, ...] = ()

    @classmethod
    def of(cls, tubes: tuple[Tube, ...]) -> ShownTubes:
        strands = [
            [path.states[abs(path.times) < _REACH * tube.orbit_nodes[-1, 0], :3] for path in tube.paths(_STRANDS)]
            for tube in tubes
        ]
        return cls(tubes, strands, [path_through(tube.system, tube.orbit_nodes).states[:, :3] for tube in tubes])

    def holds(self, item: object) -> bool:
        return item is self or any(item is pair for pair in self.pairs)

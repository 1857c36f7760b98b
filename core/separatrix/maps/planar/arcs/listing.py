"""A list of arcs that also tells what is not in it."""

from collections.abc import Iterable

from separatrix.maps.planar.arcs.arc import Arc, find_regions
from separatrix.maps.planar.arcs.regions import Regions
from separatrix.tabular import ALTITUDE_COLUMNS, Tabular
from separatrix.wording import counted


class ArcList(list[Arc], Tabular):
    """The arcs that a search has found. It is a list.

    Attributes
    ----------
    unconverged : int
        Intersections that were tried, and did not refine to a true arc.
    guarantee : str
        A sentence on how far the list is complete; empty if nothing can be promised.
    complete_returns : int or None
        Of reroutes: every option free of impact that arrives within this many returns of its manoeuvre is listed...
    complete_days : float or None
        ...if those returns take at most this many days.
    """

    unconverged: int
    guarantee: str
    complete_returns: int | None
    complete_days: float | None
    _columns = (("label", object), ("flight_days", float), ("delta_v_mps", float), *ALTITUDE_COLUMNS)

    def __init__(
        self,
        arcs: Iterable[Arc] = (),
        unconverged: int = 0,
        guarantee: str = "",
        complete_returns: int | None = None,
        complete_days: float | None = None,
    ) -> None:
        super().__init__(arcs)
        self.unconverged = unconverged
        self.guarantee = guarantee
        self.complete_returns = complete_returns
        self.complete_days = complete_days

    @staticmethod
    def _row_of(arc: Arc) -> tuple[object, ...]:
        return arc.label, arc.flight_days, arc.delta_v_mps, *arc.altitudes_km

    @property
    def summary(self) -> str:
        """How many there are, how many of them pass under a surface, and how many more did not converge."""
        noun = "option" if self.complete_returns is not None else "connection"
        text = counted(len(self), noun)
        if impacts := sum(arc.impacts for arc in self):
            text += f", {impacts:,} under a surface"
        if self.unconverged:
            text += f"; {self.unconverged:,} more did not converge"
        return f"{text}. {self.guarantee}".strip()

    def only(self, arcs: Iterable[Arc]) -> "ArcList":
        """Some of the arcs, with the same count and guarantee."""
        return ArcList(arcs, self.unconverged, self.guarantee, self.complete_returns, self.complete_days)

    def by_regions(self) -> dict[Regions, list[Arc]]:
        """The arcs that visit each sequence of regions, in the order of the list."""
        find_regions(self)
        groups: dict[Regions, list[Arc]] = {}
        for arc in self:
            groups.setdefault(arc.regions, []).append(arc)
        return groups

"""What a search for transfers finds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import overload

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError
from separatrix.plottable import Plottable
from separatrix.tabular import ALTITUDE_COLUMNS, Tabular
from separatrix.trajectories.designs.intent import Intent
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import Designed
from separatrix.trajectories.ends.end_points import EndPoint, FreeEnd
from separatrix.trajectories.trajectory import Trajectory
from separatrix.wording import counted

_WORTH_WAITING = 1e-4  # a slower transfer is on the front only if it saves this fraction of the delta-v
_CONVINCING = 3  # times found
_DOUBT = " A cheaper one may exist."


@dataclass(frozen=True, eq=False, repr=False)
class Transfer(Trajectory, Designed):
    """A verified trajectory from one end point to another, with every manoeuvre in it.

    Attributes
    ----------
    kind : str
        Its shape in words, such as "direct" or "powered flyby".
    intent : Intent
        Its ends, its manoeuvres, its floor and its bound on the flight time.
    """

    kind: str = ""
    intent: Intent = field(default_factory=Intent)

    def __repr__(self) -> str:
        return f"<Transfer {self.label}: {self.delta_v_mps:,.1f} m/s in {self.days:,.2f} days, {self.kind}>"

    @property
    def departure(self) -> EndPoint:
        """The end point that it starts on."""
        return self.intent.departure or FreeEnd()

    @property
    def arrival(self) -> EndPoint:
        """The end point that it stops on."""
        return self.intent.arrival or FreeEnd()

    @property
    def flight_days(self) -> float:
        """From one end point to the other."""
        return self.days

    @property
    def manoeuvres_mps(self) -> list[float]:
        """The size of each manoeuvre, those at the ends included."""
        return [manoeuvre.delta_v_mps for manoeuvre in self.manoeuvres]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of its itinerary: none, for a transfer that a search has listed."""
        return self.itinerary.warnings

    @cached_property
    def itinerary(self) -> Itinerary:
        """The same flight as a design that can be edited, corrected and moved into another model."""
        label = self.label
        for end in (self.departure, self.arrival):  # another model may have another reference plane
            label = label.replace(end.described(self.model), str(end))
        return Itinerary.of(Trajectory(self.model, self.nodes, label, spacecraft=self.spacecraft), self.intent)


class NoTransferError(InputError, IndexError):
    """One was asked for from a search that found none."""


@dataclass(frozen=True)
class Evidence:
    """How far the cheapest transfer of a search can be trusted: how often independent starts came to it.

    Attributes
    ----------
    costs_mps : tuple of float or None
        The least delta-v that each start found; None for one that found nothing.
    times_found : int
        How many of those are within 1% of the cheapest, not counting the climb from a low orbit about the larger body.
    guessed_in : str
        For transfers in the ephemeris: the simpler model in which the starts were made, and their costs are.
    question : str
        The bounds of the search, by which one that goes on from it knows whether these starts still count.
    """

    costs_mps: tuple[float | None, ...] = ()
    times_found: int = 0
    guessed_in: str = ""
    question: str = field(default="", repr=False)

    @property
    def starts(self) -> int:
        """How many independent starts there were."""
        return len(self.costs_mps)

    @property
    def doubtful(self) -> bool:
        """Whether the cheapest was found so seldom that a cheaper one may well have been missed."""
        return self.starts > 0 and self.times_found < _CONVINCING

    def __str__(self) -> str:
        if not self.starts:
            return ""
        cheapest = f"The cheapest guess, in the {self.guessed_in} model," if self.guessed_in else "The cheapest"
        starts = counted(self.starts, "independent start")
        others = "" if self.times_found else ", but by one of the search's other trials"
        return f"{cheapest} was found by {self.times_found} of {starts}{others}." + _DOUBT * self.doubtful


def on_the_front(costs: Array, durations: Array) -> Array:
    """The indices, quickest first, of those that are cheaper than all the quicker ones."""
    front: list[int] = []
    for index in np.lexsort((costs, durations.round(6))).tolist():
        if not front or costs[index] < (1 - _WORTH_WAITING) * costs[front[-1]]:
            front.append(index)
    return np.array(front, int)


@dataclass(frozen=True, eq=False)
class Transfers(Sequence[Transfer], Plottable, Tabular):
    """Distinct transfers, cheapest first. Index it, slice it or loop over it.

    Attributes
    ----------
    transfers : tuple of Transfer
    unconverged : int
        How many first guesses could not be made into a true trajectory within the bounds.
    advice : str
        If there is none: which bound to loosen.
    evidence : Evidence
        Its `times_found` of its independent `starts` came to the cheapest.
    """

    transfers: tuple[Transfer, ...] = field(default=())
    unconverged: int = 0
    advice: str = ""
    evidence: Evidence = field(default_factory=Evidence)
    _columns = (("label", object), ("kind", object), ("flight_days", float), ("delta_v_mps", float), *ALTITUDE_COLUMNS)

    def __len__(self) -> int:
        return len(self.transfers)

    @staticmethod
    def _row_of(transfer: Transfer) -> tuple[object, ...]:
        return transfer.label, transfer.kind, transfer.flight_days, transfer.delta_v_mps, *transfer.altitudes_km

    @overload
    def __getitem__(self, index: int) -> Transfer: ...
    @overload
    def __getitem__(self, index: slice) -> Transfers: ...
    def __getitem__(self, index: int | slice) -> Transfer | Transfers:
        if isinstance(index, slice):
            return Transfers(self.transfers[index])
        if not self.transfers:
            raise NoTransferError(f"no transfer was found. {self.advice}".strip())
        return self.transfers[index]

    def __iter__(self) -> Iterator[Transfer]:
        return iter(self.transfers)

    def __repr__(self) -> str:
        if not self.transfers:
            return f"<Transfers: none. {self.advice}>"
        best = self.transfers[0]
        return (
            f"<Transfers: {len(self)} of {len(self.kinds)} kinds, {len(self.front)} on the front; "
            f"the cheapest takes {best.delta_v_mps:,.1f} m/s and {best.days:,.2f} days>"
        )

    @cached_property
    def front(self) -> tuple[Transfer, ...]:
        """Those that no other to the same destination beats in both delta-v and flight time, quickest first."""
        front = []
        for transfers in self.destinations.values():
            costs = np.array([transfer.delta_v_mps for transfer in transfers])
            durations = np.array([transfer.days for transfer in transfers])
            front += [transfers[index] for index in on_the_front(costs, durations)]
        return tuple(front)

    @cached_property
    def kinds(self) -> dict[str, tuple[Transfer, ...]]:
        """The transfers of each shape, with the cheapest kind first."""
        kinds = dict.fromkeys(transfer.kind for transfer in self)
        return {kind: tuple(transfer for transfer in self if transfer.kind == kind) for kind in kinds}

    @cached_property
    def destinations(self) -> dict[EndPoint, tuple[Transfer, ...]]:
        """The transfers to each destination, with the one that costs least to reach first."""
        ends = dict.fromkeys(transfer.arrival for transfer in self)
        return {end: tuple(transfer for transfer in self if transfer.arrival == end) for end in ends}

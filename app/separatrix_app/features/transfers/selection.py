"""A transfer as a selection."""

from functools import cached_property

from separatrix.scenes.shapes import Shape
from separatrix.trajectories.trajectory import Trajectory
from separatrix.transfers.results import Transfer
from separatrix_app.document.selection import Selection, end_orbits, presents
from separatrix_app.document.units import Facts, Units


@presents(Transfer)
class TransferSelection(Selection[Transfer]):
    @property
    def title(self) -> str:
        kind = self.item.kind
        return f"{kind[:1].upper()}{kind[1:]}: {self.item.delta_v_mps:,.1f} m/s"

    @cached_property
    def trajectory(self) -> Trajectory:
        return self.item

    def facts(self, units: Units) -> Facts:
        transfer = self.item
        sizes = " + ".join(f"{size:,.1f}" for size in transfer.manoeuvres_mps)
        return [
            ("From", transfer.departure.described(transfer.model)),
            ("To", transfer.arrival.described(transfer.model)),
            ("Manoeuvres", f"{sizes} m/s" if sizes else "none"),
            *super().facts(units),
            ("Model", str(transfer.model)),
        ]

    def space_shapes(self) -> list[Shape]:
        return [*end_orbits(self.item.intent, self.item.model), *super().space_shapes()]

"""An itinerary as a selection, and its manoeuvres in a designer's words."""

from functools import cached_property

import numpy as np

from separatrix.scenes.shapes import Shape, Track
from separatrix.trajectories.designs.itinerary import Itinerary
from separatrix.trajectories.designs.leg import Leg
from separatrix.trajectories.trajectory import Trajectory
from separatrix_app.document.selection import PATH_WIDTH, Selection, end_orbits, presents
from separatrix_app.document.units import Facts, Units

_LEG_ROLES = ("stable", "coast", "centre", "unstable")


def leg_role(index: int) -> str:
    return _LEG_ROLES[index % len(_LEG_ROLES)]


def leg_tracks(itinerary: Itinerary, opacity: float = 1.0) -> list[Shape]:
    """Faint ones have no manoeuvres, which would be taken for those of the selection."""
    legs = enumerate(itinerary.trajectories)
    return [
        Track(leg, leg_role(index), PATH_WIDTH, opacity=opacity, plain=opacity < 1, item=itinerary)
        for index, leg in legs
    ]


def widest_gap(itinerary: Itinerary) -> str:
    if itinerary.continuous or not itinerary.gaps:
        return "none"
    distance, speed = np.max([(gap.distance_km, gap.speed_mps) for gap in itinerary.gaps], axis=0)
    return f"{distance:,.0f} km, {speed:,.1f} m/s"


@presents(Itinerary)
class ItinerarySelection(Selection[Itinerary]):
    scope = "project"

    @property
    def title(self) -> str:
        return self.item.name

    @cached_property
    def trajectory(self) -> Trajectory | None:
        return self.item.trajectory if self.item.legs else None

    @property
    def framing(self) -> object:
        """A correction or a trim leaves the camera where it is."""
        return self.item.name, len(self.item.legs)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return self.item.warnings if self.item.legs else ()

    def facts(self, units: Units) -> Facts:
        itinerary = self.item
        if self.trajectory is None:
            return [("Legs", "none yet: select something, and press A")]
        facts = [
            ("Audit", itinerary.audit.verdict),
            ("Total time", f"{itinerary.days:,.2f} days"),
            ("Delta-v", f"{itinerary.delta_v_mps:,.3f} m/s"),
            ("Manoeuvres", str(len(itinerary.manoeuvres))),
            ("Legs", str(len(itinerary.legs))),
            *units.altitudes(self.trajectory.altitudes_km),
            ("Widest gap", widest_gap(itinerary)),
            ("Residual", f"{self.trajectory.residual:.0e}"),
            ("Model", str(itinerary.model)),
        ]
        ends = {"Departs": itinerary.intent.departure, "Arrives": itinerary.intent.arrival}
        facts += [(name, end.described(itinerary.model)) for name, end in ends.items() if end]
        inner = [visit for visit in itinerary.stops if visit.leave > 0 and visit.arrive < self.trajectory.stop]
        stops = []
        for visit in inner:
            days = (visit.leave - visit.arrive) * itinerary.system.time_days
            stops.append(f"{days:,.2f} days at {visit.at.described(itinerary.model)}")
        return facts + [("Stops", "\n".join(stops))] * bool(stops)

    def legs(self, revolutions: float = 1.0) -> list[Leg]:
        return list(self.item.legs)

    def space_shapes(self) -> list[Shape]:
        """One path once it is continuous; until then each leg in its own colour."""
        itinerary = self.item
        if self.trajectory is None:
            return []
        legs = itinerary.trajectories
        shapes = leg_tracks(itinerary)
        if itinerary.continuous:
            starts = tuple(leg.start for leg in legs)
            role = "selected" if self.part is None else "faint"
            shapes = [Track(self.trajectory, role, PATH_WIDTH, leg_times=starts, draggable=True, item=itinerary)]
        if self.part is not None:
            shapes.append(Track(legs[self.part], "selected", 1.5 * PATH_WIDTH, plain=True))
        return [*end_orbits(itinerary.intent, itinerary.model, *(visit.at for visit in itinerary.stops)), *shapes]

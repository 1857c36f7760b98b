"""Tubes, their crossings of an event, and the pairs among those."""

from separatrix.orbits.tubes.tube import Crossings, Tube
from separatrix.store.codec import Codec, register
from separatrix.trajectories.crossings import ApsisEvent, PlaneEvent
from separatrix.transfers.tube_pairs import TubePair

register(Codec.of_dataclass("tube", Tube))
register(Codec.of_dataclass("plane event", PlaneEvent))
register(Codec.of_dataclass("apsis event", ApsisEvent))
register(Codec.of_dataclass("crossings", Crossings))
register(Codec.of_dataclass("tube pair", TubePair, numerous=True))

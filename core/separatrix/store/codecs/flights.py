"""Spacecraft, and their flights as read from files. A project keeps the states, and needs the files no longer."""

from separatrix.store.codec import Codec, register
from separatrix.trajectories.flight import Flight
from separatrix.trajectories.spacecraft import Spacecraft

register(Codec.of_dataclass("flight", Flight).with_more_fields())
register(Codec.of_dataclass("vehicle", Spacecraft))  # "spacecraft" is the kind of the window's, placed on a map

"""Families of periodic orbits, so that a project shows the one that was open without a catalog."""

from separatrix.orbits.families.family import Bifurcation, Family
from separatrix.orbits.families.following.curve import Curve
from separatrix.orbits.mesh import Form
from separatrix.store.codec import Codec, register

register(Codec.of_dataclass("family", Family))
register(Codec.of_dataclass("family curve", Curve))
register(Codec.of_dataclass("orbit symmetry", Form))
register(Codec.of_dataclass("bifurcation", Bifurcation))

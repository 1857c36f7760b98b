"""The record of a correction."""

from separatrix.solvers.correction.corrector import Iteration
from separatrix.solvers.correction.outcome import Correction
from separatrix.store.codec import Codec, register
from separatrix.trajectories.designs.constraints import Check

register(Codec.of_dataclass("correction", Correction).with_more_fields())
register(Codec.of_dataclass("iteration", Iteration))
register(Codec.of_dataclass("check", Check))

"""Continuation in mu: an orbit that is known in one system, carried into another.

The unknowns are the orbit and ln(mu). An orbit near P2 is measured from P2 in Hill radii, and any other from P1, so
that it hardly changes as mu shrinks. Each correction is square to the orbit's own family, which a fold in C or in the
period would not allow.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import ConvergenceError
from separatrix.models.system import System
from separatrix.orbits.families.following.continuation import Start
from separatrix.orbits.mesh import jacobi_rows, scales_of, states_of, vectors_of
from separatrix.orbits.shooting import Closed, close
from separatrix.runner import Runner
from separatrix.solvers.continuation import Problem, Solution, Step, follow

_LOCAL = 5.0  # Hill radii: an orbit that stays this near to P2 scales with it
_LOG_SCALE = 10.0  # what counts as a large change of ln(mu)
_PROBE = 1e-3  # in ln(mu), for the tangent
_MOST_STEPS = 400


@dataclass(frozen=True, eq=False)
class _Carried(Solution):
    along_family: Array


class _MassRatio(Problem[_Carried]):
    first_step = 0.01
    longest_step = 0.1
    shortest_step = 1e-5
    largest_turn = 0.3
    extrapolates = False

    def __init__(self, origin: System, target: System, start: Start, *, keep_jacobi: bool) -> None:
        self.target = target
        self.start = start
        self.keep_jacobi = keep_jacobi
        self.local = bool(origin.distances(states_of(start.vector))[:, 1].max() < _LOCAL * origin.hill_radius)
        self.heading = np.sign(target.mu - origin.mu)
        self.log_target = np.log(target.mu)

    def system_at(self, log_mu: float) -> System:
        return self.target if log_mu == self.log_target else replace(self.target, mu=min(np.exp(log_mu), 0.5))

    def frame(self, system: System) -> tuple[Array, Array]:
        """The vector from which an orbit is measured, and the unit of each entry."""
        states = np.zeros_like(states_of(self.start.vector))
        units = vectors_of(states + (system.hill_radius if self.local else 1.0), 1.0, slack=1.0)
        states[:, 0] = system.centres[int(self.local)]
        return vectors_of(states, 0.0), units

    def closed(self, unknowns: Array, along_family: Array) -> tuple[Closed, Array]:
        """The correction at the unknowns' own mu, and its result as unknowns."""
        system = self.system_at(unknowns[-1])
        origin, units = self.frame(system)
        guess = (origin + units * unknowns[:-1])[None]
        border = (
            jacobi_rows(system, guess) if self.keep_jacobi else units * along_family / scales_of(system, guess) ** 2
        )
        closed = close(system, self.start.form, self.start.mesh[None], guess, border)
        return closed, np.append((closed.vectors[0] - origin) / units, unknowns[-1])

    def solved(self, guess: Array, along_family: Array) -> _Carried | None:
        closed, unknowns = self.closed(guess, along_family)
        if not closed.converged[0]:
            return None
        earlier = unknowns.copy()
        earlier[-1] -= _PROBE
        probed, earlier = self.closed(earlier, along_family)
        if not probed.converged[0]:
            return None
        system = self.system_at(unknowns[-1])
        _, units = self.frame(system)
        scales = np.append(scales_of(system, closed.vectors[0]) / units, _LOG_SCALE)
        tangent = self.heading * (unknowns - earlier)
        tangent /= np.linalg.norm(tangent / scales)
        return _Carried(unknowns, tangent, scales, closed.iterations, closed.tangents[0] / units)

    def corrected(self, origin: _Carried, guess: Array) -> _Carried | None:
        if self.heading * (guess[-1] - self.log_target) >= 0:
            guess = origin.vector + origin.tangent * (self.log_target - origin.vector[-1]) / origin.tangent[-1]
            guess[-1] = self.log_target
        return self.solved(guess, origin.along_family)

    def reason_to_end(self, steps: list[Step[_Carried]]) -> str:
        if steps[-1].end.vector[-1] == self.log_target:
            return "it has arrived"
        return "the limit of work was reached" if len(steps) >= _MOST_STEPS else ""


def carried(start: Start, origin: System, target: System, runner: Runner, *, keep_jacobi: bool = False) -> Start:
    """The start of the same family in another system. With `keep_jacobi`, no correction changes C."""
    if origin.mu == target.mu:
        return start
    problem = _MassRatio(origin, target, start, keep_jacobi=keep_jacobi)
    centre, units = problem.frame(origin)
    point = problem.solved(np.append((start.vector - centre) / units, np.log(origin.mu)), start.direction / units)
    steps = follow(problem, point, runner)[0] if point else []
    if not steps or steps[-1].end.vector[-1] != problem.log_target:
        reached = np.exp(steps[-1].end.vector[-1]) if steps else origin.mu
        raise ConvergenceError(f"it could not be continued in mu from {origin.mu:.3g} beyond {reached:.3g}")
    centre, units = problem.frame(target)
    last = steps[-1].end
    return replace(start, vector=centre + units * last.vector[:-1], direction=units * last.along_family)

"""How each named family is reached: from linear theory, from its parent, or from a system in which it is known."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache

import numpy as np

from separatrix.errors import ConvergenceError, InputError, require_count
from separatrix.models.system import System
from separatrix.orbits.families.family import Bifurcation, Family
from separatrix.orbits.families.following import origins
from separatrix.orbits.families.following.branches import Branch, branches, northern, offshoot, start_of
from separatrix.orbits.families.following.continuation import MEETS, Bounds, Start, Traced, follow, follow_both_ways
from separatrix.orbits.families.following.mass_ratio import carried
from separatrix.orbits.families.following.populate import MOST_MEMBERS, populate
from separatrix.orbits.families.following.resonant import inclined_resonant, planar_resonant
from separatrix.orbits.families.mirrors import mirror_image, mirror_name
from separatrix.orbits.families.names import FAMILIES as FAMILIES
from separatrix.orbits.families.names import carried_name, family_name, origin_of, parent_of, resonance_of
from separatrix.orbits.mesh import AXIAL, HALO, SPAN, Form, states_of
from separatrix.runner import Runner
from separatrix.trajectories.periodic.orbit import OrbitBase

MEMBERS = 1000
_PARENT_MEMBERS = 200  # enough to find its bifurcations
_LONGEST_GROWTH = 5.0  # of the period, from a family's first orbit or from one turn of the primaries
_SLOW_PERIOD = 200.0
_SLOW_GROWTH = 2.0  # a libration slower than that has all but reached L3 when its period has grown so much
_DEEP = ("halo", "butterfly", "dragonfly")  # JPL's catalog follows these far under the surface
_DONOR = System(0.01215, 1.0, 1.0, name="a system like Earth-Moon")  # every named family can be started in it
_DONATED = (0.2, 0.5, 0.08)  # how far along the donor's family the orbits lie that are carried, in turn
_LAST_BUTTERFLY = -0.97  # in C: further on they all but collide with P2, head on, with multipliers of 1e10 and more
_FEWEST_STEPS = 8
_BETWEEN_RESONANCES = 0.69  # a radius about P1 between the 2:1 and the 3:2 resonance


def compute_family(
    system: System, name: str, members: int = MEMBERS, *, parent: Family | None = None, runner: Runner | None = None
) -> Family:
    """Compute a family of periodic orbits by name.

    Parameters
    ----------
    system : System
    name : str
        One of the `FAMILIES`; "P1-DRO", "P1-LPO" or "P1-DPO"; "resonant-P-Q", alone or followed by "-stable",
        "-unstable", "-north", "-south" or "-axial"; the name of one of the `branches` of any of these; or any of
        them followed by "/from-" and a system, for the family that `continue_in_mu` brings from there.
    members : int
        About how many it gets.
    parent : Family, optional
        The family that it branches from, which is otherwise computed first.
    runner : Runner, optional

    Returns
    -------
    Family
        If the computation fails, it has no members, and its `ends` says why.
    """
    name = family_name(name)
    runner = runner or Runner()
    require_count("members", members, 2, MOST_MEMBERS)
    needed = parent_of(name)
    if parent is not None and (parent.name, parent.system) != (needed, system):
        raise InputError(f"{name} does not branch from that {parent.name} family")
    if (mirror := mirror_name(name)) and (name.endswith("south") or name.startswith("L5")):
        if parent is not None and mirror_name(parent.name):
            parent = mirror_image(parent)
        return mirror_image(compute_family(system, mirror, members, parent=parent, runner=runner))

    if parent is None and needed:
        count = MEMBERS if "/" in name else _PARENT_MEMBERS  # a branch has the same number here as in a catalog
        parent = compute_family(system, needed, count, runner=runner.part(0, 0.3))
    runner.report(f"Following {name}", 0.3)
    try:
        traced = _traced_somehow(system, name, parent or Family(system, ""), runner)
    except ConvergenceError as error:
        return Family(system, name, ends=f"it could not be computed, though it may exist: {error}")
    return populate(system, name, traced, members, runner.part(0.5, 1))


def _traced_somehow(system: System, name: str, parent: Family, runner: Runner) -> Traced:
    """A named family that does not get away from its start is brought from a system in which it does."""
    if system == _DONOR or "/" in name:
        return _traced(system, name, parent, runner)
    try:
        traced = _traced(system, name, parent, runner)
    except ConvergenceError:
        with suppress(ConvergenceError):
            return _from_donor(system, _donor(name), runner)
        raise
    if len(traced.curve) < _FEWEST_STEPS:
        with suppress(ConvergenceError):
            return max(traced, _from_donor(system, _donor(name), runner), key=lambda found: len(found.curve))
    return traced


def _traced(system: System, name: str, parent: Family, runner: Runner) -> Traced:
    if origin := origin_of(name):
        return _from_donor(system, compute_family(*origin, runner=runner.part(0.3, 0.4)), runner)
    if "/" in name:
        return _branch(name, parent, runner)
    if resonance := resonance_of(name):
        p, q, kind = resonance
        if kind in ("north", "axial"):
            return _spatial_resonant(name, p, q, parent, runner)
        return planar_resonant(system, p, q, kind, runner)
    match name.split("-"):
        case ["L4", "short" | "long" as mode] if system.mu > origins.ROUTH:
            return _past_routh(system, mode, runner)
        case [point, "lyapunov" | "short" | "long" | "vertical" as mode]:
            start = origins.from_equilibrium(system, int(point[1]), mode.replace("lyapunov", "short"))
            return _onward(system, name, start, f"it shrinks to {point}", runner)
        case ["L4", "axial"]:
            return _triangular_axial(name, parent, runner)
        case [_, "halo", _] | [_, "axial"]:
            return _out_of_plane(name, parent, runner)
        case ["butterfly" | "dragonfly", _]:
            return _doubled(name, parent, runner)
        case ["DPO"] | ["LPO", "east"]:
            return _prograde(system, name, parent, runner)
        case ["P1", "DPO"]:
            start = origins.from_wide_circle(system, _BETWEEN_RESONANCES, runner)
            return follow_both_ways(system, start, _bounds(name, start), runner)
    body = 0 if name.startswith("P1") else 1
    start = origins.from_circle(system, body, -1 if name.endswith("DRO") else 1)
    return _onward(system, name, start, f"it shrinks onto {system.bodies[body]}", runner)


def _bounds(name: str, start: Start) -> Bounds:
    period = start.vector[SPAN] * start.form.parts
    longest = _LONGEST_GROWTH * max(period, 2 * np.pi) if period < _SLOW_PERIOD else _SLOW_GROWTH * period
    return Bounds(
        longest=longest,
        deep=any(word in name for word in _DEEP),
        at_fold=MEETS if name == "L4-short" else "",  # at a small mu, rounding hides the other signs of that
        least_jacobi=_LAST_BUTTERFLY if name == "butterfly-north" else -np.inf,
    )


def _onward(system: System, name: str, start: Start, begins: str, runner: Runner) -> Traced:
    curve, ends = follow(system, start, _bounds(name, start), runner)
    return Traced(curve, begins, ends)


def _born(name: str, parent: Family, bifurcation: Bifurcation, start: Start, runner: Runner) -> Traced:
    begins = f"it branches from {parent.name} at C = {bifurcation.jacobi:.7f}"
    return _onward(parent.system, name, start, begins, runner)


def _missing(parent: Family, what: str) -> ConvergenceError:
    return ConvergenceError(f"no {what} was found on {parent.name}, which ends because {parent.ends}")


def _branch(name: str, parent: Family, runner: Runner) -> Traced:
    known = {branch.name: branch for branch in branches(parent)}
    if name not in known:
        choice = ", ".join(other.rpartition("/")[2] for other in known) or "none"
        raise InputError(f"{parent.name} has no branch {name.rpartition('/')[2]}; it has {choice}")
    return _born(name, parent, known[name].bifurcation, start_of(parent, known[name]), runner)


def _out_of_plane(name: str, parent: Family, runner: Runner) -> Traced:
    wanted = AXIAL if name.endswith("axial") else HALO
    for bifurcation in parent.bifurcations:
        if bifurcation.kind == "vertical tangent":
            shoots = [offshoot(parent, bifurcation.place, form) for form in (HALO, AXIAL)]
            best = min(shoots, key=lambda shoot: shoot.weakest)
            if best.form == wanted:
                return _born(name, parent, bifurcation, northern(best), runner)
    raise _missing(parent, "vertical bifurcation of this symmetry")


def _spatial_resonant(name: str, p: int, q: int, parent: Family, runner: Runner) -> Traced:
    """From the first planar family with a vertical bifurcation of the right symmetry; or else an inclined ellipse."""
    with suppress(ConvergenceError):
        return _out_of_plane(name, parent, runner)
    for kind in ("stable", "unstable"):
        other = compute_family(parent.system, f"{parent.name}-{kind}", _PARENT_MEMBERS, runner=runner.part(0.3, 0.3))
        with suppress(ConvergenceError):
            return _out_of_plane(name, other, runner)
    return inclined_resonant(parent.system, p, q, AXIAL if name.endswith("axial") else HALO, runner)


def _doubled(name: str, halo: Family, runner: Runner) -> Traced:
    """A dragonfly meets the plane of symmetry squarely near P2; a butterfly, born on an NRHO, far from it."""
    far = name.startswith("butterfly")
    for bifurcation in reversed(halo.bifurcations) if far else halo.bifurcations:
        if bifurcation.kind == "period-doubling" and (bifurcation.period < 0.5 * halo.rows["period"][0]) == far:
            shoots = [offshoot(halo, bifurcation.place, HALO, end, covers=2) for end in (0, -1)]
            best, other = sorted(shoots, key=lambda shoot: shoot.weakest)
            reach, other_reach = (halo.system.distances(shoot.vector[:6])[1] for shoot in (best, other))
            if (reach > other_reach) == far:
                return _born(name, halo, bifurcation, northern(best), runner)
    raise _missing(halo, "period-doubling of this kind")


def _triangular_axial(name: str, vertical: Family, runner: Runner) -> Traced:
    for bifurcation in vertical.bifurcations:
        if bifurcation.kind == "tangent":
            return _born(name, vertical, bifurcation, northern(offshoot(vertical, bifurcation.place, Form())), runner)
    raise _missing(vertical, "tangent bifurcation")


def _prograde(system: System, name: str, west: Family, runner: Runner) -> Traced:
    """In Hill's problem both low families branch off the distant one. A finite mu breaks that fork in two.

    One curve runs from small circles into the western family. The other folds in C, with the eastern family on one side
    and the distant one on the other. As in JPL's catalog, the small circles count as distant prograde orbits too, and
    the eastern family goes round the fold, as far down in C as its own side reaches.
    """
    start = origins.from_distant_prograde(system)
    both = follow_both_ways(system, start, _bounds(name, start), runner)
    curve = both.curve
    jacobi = system.jacobi(curve.starts[:, :6])
    fold = int(jacobi.argmax())
    if name == "LPO-east":
        beyond = int((np.append(jacobi[fold:], -np.inf) < jacobi[0]).argmax())
        return Traced(curve[: fold + beyond].reversed(), "it goes on as the DPO family", both.begins)
    distant = curve[max(fold - 1, 0) :]
    if west.curve is None:
        return Traced(distant, "it folds into LPO-east", both.ends)
    circles = west.curve[: max(int((west.curve.periods < curve.periods[fold]).argmin()), 1)]
    begins = f"{west.begins}, across a gap at the fold into LPO-east"
    return Traced(circles.then(distant, joined=False), begins, both.ends)


def _past_routh(system: System, mode: str, runner: Runner) -> Traced:
    """Above Routh's mu the two families leave L4 as one. It is cut where it is smallest."""
    donor = _donor("L4-short")
    assert donor.curve is not None
    start = carried(origins.from_step(donor.curve, len(donor.curve) // 2), donor.system, system, runner)
    whole = follow_both_ways(system, start, Bounds(longest=_LONGEST_GROWTH * 2 * np.pi), runner)
    reaches = np.linalg.norm(states_of(whole.curve.starts)[..., :3] - system.lagrange_points[3], axis=-1).max(axis=1)
    cut = int(reaches.argmin().clip(1, len(reaches) - 1))
    begins = f"it goes on as L4-{'long' if mode == 'short' else 'short'}, since mu is above Routh's {origins.ROUTH:.4f}"
    if mode == "short":
        return Traced(whole.curve[cut:], begins, whole.ends)
    return Traced(whole.curve[:cut].reversed(), begins, whole.begins)


@lru_cache(maxsize=8)
def _donor(name: str) -> Family:
    return compute_family(_DONOR, name, _PARENT_MEMBERS)


def _from_donor(system: System, donor: Family, runner: Runner) -> Traced:
    """A family of another system, by way of one of its orbits."""
    if donor.curve is None:
        raise ConvergenceError(f"{donor.name} has no members in {donor.system.name}")
    failures = []
    for fraction in _DONATED:
        try:
            start = origins.from_step(donor.curve, int(fraction * len(donor.curve)))
            start = carried(start, donor.system, system, runner)
            return follow_both_ways(system, start, _bounds(donor.name, start), runner)
        except ConvergenceError as error:
            failures.append(error)
    raise failures[0]


def _require_computed(family: Family) -> None:
    if family.curve is None:
        cause = "it is a table; continue one of its orbits first" if family else "it has no members"
        raise InputError(f"{family.name} cannot be followed: {cause}")


def follow_branch(
    family: Family, branch: Branch | str, members: int = MEMBERS, *, runner: Runner | None = None
) -> Family:
    """The family that is born at a bifurcation of another.

    Parameters
    ----------
    family : Family
    branch : Branch or str
        One of its `branches`, or the end of the name of one, such as "period-doubling-1".
    members : int
        About how many the new family gets.
    runner : Runner, optional

    Returns
    -------
    Family
        It is named by its parentage.
    """
    _require_computed(family)
    runner = runner or Runner()
    step = (branch.name if isinstance(branch, Branch) else str(branch)).rpartition("/")[2].strip().casefold()
    name = f"{family.name}/{step}"
    runner.report(f"Following {name}", 0.1)
    try:
        traced = _branch(name, family, runner)
    except ConvergenceError as error:
        raise ConvergenceError(f"{name} could not be computed, though it may exist: {error}") from None
    return populate(family.system, name, traced, members, runner.part(0.5, 1))


def continue_in_mu(family: Family, system: System, members: int = MEMBERS, *, runner: Runner | None = None) -> Family:
    """The family that this one becomes in another system.

    One of its orbits is continued in mu, and the family through the result is followed both ways. Where two families
    cross and reconnect as mu changes, the result may hold parts of both.

    Parameters
    ----------
    family : Family
    system : System
    members : int
        About how many the new family gets.
    runner : Runner, optional

    Returns
    -------
    Family
        Its name says where it came from, as in "DRO/period-tripling-1/from-earth-moon".
    """
    _require_computed(family)
    if system == family.system:
        raise InputError(f"{family.name} is in that system already")
    runner = runner or Runner()
    runner.report("Continuing in mu", 0.1)
    try:
        traced = _from_donor(system, family, runner)
    except ConvergenceError as error:
        raise ConvergenceError(f"{family.name} did not reach {system.name}: {error}") from None
    return populate(system, carried_name(family.name, family.system), traced, members, runner.part(0.5, 1))


def continue_orbit(orbit: OrbitBase, members: int = 300, *, runner: Runner | None = None) -> Family:
    """The family through any orbit, from half its period to twice that.

    Parameters
    ----------
    orbit : PeriodicOrbit or Member
    members : int
        About how many the family gets.
    runner : Runner, optional

    Returns
    -------
    Family
    """
    orbit.require_true()
    system = orbit.system
    runner = runner or Runner()
    runner.report(f"Following {orbit.label}", 0.1)
    bounds = Bounds(0.5 * orbit.period, 2 * orbit.period)
    try:
        traced = follow_both_ways(system, origins.from_nodes(system, orbit.nodes), bounds, runner)
    except ConvergenceError as error:
        raise ConvergenceError(f"the family of {orbit.label} cannot be followed: {error}") from None
    name = f"through {orbit.label} at C = {orbit.jacobi:.10g}, period {orbit.period:.6f}"
    return populate(system, name, traced, members, runner.part(0.5, 1))

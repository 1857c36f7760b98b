"""From a curve to a family: members spread along it, and the bifurcations between them."""

import numpy as np

from separatrix.arrays import Array, owners_of, places_of
from separatrix.errors import require_count
from separatrix.models.model import LARGEST_RESIDUAL
from separatrix.models.system import System
from separatrix.orbits.families.family import Bifurcation, Family
from separatrix.orbits.families.following.continuation import Traced
from separatrix.orbits.families.following.curve import Curve
from separatrix.orbits.families.measures import Listing
from separatrix.orbits.families.roots import measure_many, roots, round_folds
from separatrix.orbits.mesh import scales_of, states_of
from separatrix.runner import Runner
from separatrix.trajectories.periodic.stability import TESTS

MOST_MEMBERS = 1_000_000
_LONG_PERIOD = 100.0  # a family of longer orbits gets proportionally fewer members
_LENGTH_POWER = 0.7  # short steps, where the family bends, get more than their share of members
_BURIED_WEIGHT = 0.2  # and those under a surface get less
_MOST_EXTRA = 400  # members added to look for close pairs of bifurcations
_QUIET = 1e-10  # a test this near to zero has no sign that can be trusted
_LAST = 1 - 1e-12  # of a step: the end of a piece


def populate(system: System, name: str, traced: Traced, count: int, runner: Runner) -> Family:
    """The family along a curve, with about `count` members. Whatever converges is listed, and the rest is counted."""
    curve = traced.curve
    count = require_count("members", count, 2, MOST_MEMBERS)
    places = _places(system, curve, int(count * min(_LONG_PERIOD / curve.periods.mean(), 1)))
    listing = Listing.of(measure_many(system, curve, places, runner))
    notes = []
    if unverified := int((listing.residuals > LARGEST_RESIDUAL).sum()):
        notes.append(f"With a residual above {LARGEST_RESIDUAL:g}: {unverified:,} of its members.")
    bifurcations: tuple[Bifurcation, ...] = ()
    if np.ptp(curve.periods) > 2 * _LONG_PERIOD:  # it has one whenever its period gains half a turn of the primaries
        notes.append("Its bifurcations lie closer together than its members, and are not listed.")
    else:
        bifurcations = _bifurcations(system, curve, listing, Runner(cancel=runner.cancel))
    return Family(
        system,
        name,
        rows=listing.rows,
        begins=traced.begins,
        ends=traced.ends,
        bifurcations=bifurcations,
        curve=curve,
        unconverged=len(places) - len(listing.rows),
        notes=tuple(notes),
    )


def _places(system: System, curve: Curve, count: int) -> Array:
    """At least one in each step, and more in longer steps above the surfaces; then the end of each piece."""
    ends = curve.knots[:, 1]
    lengths = np.linalg.norm((ends - curve.starts) / scales_of(system, curve.starts), axis=1)
    buried = (system.distances(states_of(ends)) < system.radii).any(axis=(1, 2))
    weights = np.cumsum(lengths**_LENGTH_POWER * np.where(buried, _BURIED_WEIGHT, 1.0))
    last_steps = np.flatnonzero(np.diff(curve.pieces, append=-1))
    spare = max(count - len(curve) - len(last_steps), 0)
    counts = 1 + np.diff(np.round(spare * weights / weights[-1]), prepend=0).astype(int)
    within_steps = owners_of(counts) + places_of(counts) / counts.repeat(counts)
    return np.sort(np.concatenate([within_steps, last_steps + _LAST]))


def _bifurcations(system: System, curve: Curve, listing: Listing, runner: Runner) -> tuple[Bifurcation, ...]:
    extra = [round_folds(curve, listing.rows["place"], values, np.zeros(1)) for values in listing.tests.T]
    between = measure_many(system, curve, np.unique(np.concatenate(extra))[:_MOST_EXTRA], runner)
    listing = Listing.of([listing, *between])
    changes = [_sign_changes(system, curve, listing, test) for test in range(len(TESTS))]
    pairs = np.concatenate(changes)
    if not len(pairs):
        return ()

    tests = owners_of(np.array([len(places) for places in changes]))
    kinds = [TESTS[test] for test in tests]
    values = listing.tests[pairs, tests[:, None]]
    located = roots(system, curve, listing.rows["place"][pairs], values, np.zeros(len(pairs)), kinds)
    found = []
    for kind, row, before in zip(kinds, located.rows, pairs[:, 0], strict=True):
        rises = np.diff(listing.rows["jacobi"][max(before - 1, 0) : before + 3])
        folds = kind == "tangent" and rises.min() < 0 < rises.max()
        found.append(Bifurcation("fold" if folds else kind, *row[["place", "jacobi", "period"]].item()))
    return tuple(sorted(found, key=lambda bifurcation: bifurcation.place))


def _sign_changes(system: System, curve: Curve, listing: Listing, test: int) -> Array:
    """The pairs (K, 2) of members between which a test changes its sign."""
    values = listing.tests[:, test]
    quiet = _QUIET
    if TESTS[test] == ("vertical tangent" if curve.form.planar else "tangent"):  # near a Kepler orbit it is O(mu²)
        quiet *= min(100 * system.mu, 1.0) ** 2
    clear = np.flatnonzero(~(np.abs(values) < quiet))
    pairs = np.column_stack([clear[:-1], clear[1:]])
    return pairs[(values[pairs].prod(axis=1) < 0) & curve.joined(listing.rows["place"][clear])]

"""A family of periodic orbits: its members in order, its bifurcations, and any member in between."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from separatrix.arrays import Array
from separatrix.errors import InputError, require_number, unknown_name
from separatrix.models.system import System
from separatrix.orbits.families.following.curve import Curve
from separatrix.orbits.families.measures import Listing, Measured
from separatrix.orbits.families.members import ROW, Member
from separatrix.orbits.families.roots import chunks_of, measure_many, roots, round_folds
from separatrix.orbits.families.rows import members_of_rows
from separatrix.plottable import Plottable
from separatrix.runner import Runner

ALGORITHM = 3  # raise it whenever a change would give a stored family other members: catalogs then compute it again
EXACT_KEYS = ("jacobi", "period", "period_days", "y_amplitude_km", "z_amplitude_km", "periapsis_km")
_ROUNDS_OF_FOLDS = 3
_SAME_VALUE = 1e-12  # relative, for the rows of a table


@dataclass(frozen=True)
class Bifurcation:
    """A member at which the stability changes, or another family is born.

    Attributes
    ----------
    kind : str
        "fold", where C turns back, or one of the `TESTS`.
    place : float
        Along the family.
    jacobi, period : float
    """

    kind: str
    place: float
    jacobi: float
    period: float


@dataclass(frozen=True, eq=False)
class Family(Plottable):
    """Periodic orbits in order along their family. Index it, or loop over it, for whole members.

    Attributes
    ----------
    system : System
    name : str
    rows : structured ndarray
        A row of `COLUMNS` for each member.
    begins, ends : str
        Why it stops on either side. If it could not be computed, it has no rows, and `ends` says why.
    bifurcations : tuple of Bifurcation
    curve : Curve or None
        What lies between the rows; None for a table that was imported.
    source : str
        The name of that table's file.
    unconverged : int
        How many more members were tried, and did not converge.
    notes : tuple of str
        What else its user should know.
    algorithm : int
        The version of the method that made it.
    """

    system: System = field(repr=False)
    name: str
    rows: Array = field(repr=False, default_factory=lambda: np.empty(0, ROW))
    begins: str = ""
    ends: str = ""
    bifurcations: tuple[Bifurcation, ...] = field(repr=False, default=())
    curve: Curve | None = field(repr=False, default=None)
    source: str = ""
    unconverged: int = field(repr=False, default=0)
    notes: tuple[str, ...] = field(repr=False, default=())
    algorithm: int = field(repr=False, default=ALGORITHM)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        jacobi = self.rows["jacobi"]
        span = f", C from {jacobi.min():.6g} to {jacobi.max():.6g}" if len(self) else ""
        return f"<Family {self.name}: {len(self):,} members{span}>"

    def __getitem__(self, number: int) -> Member:
        if not -len(self) <= number < len(self):
            raise IndexError(f"{self.name} has {len(self)} members")
        return self.members(self.rows[[number]])[0]

    def __iter__(self) -> Iterator[Member]:
        return iter(self.members())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Its `notes`, and how many members pass under a surface or did not converge."""
        warnings = list(self.notes)
        for body, column in zip(self.system.bodies, ("altitude_p1_km", "altitude_p2_km"), strict=True):
            if buried := int((self.rows[column] < 0).sum()):
                warnings.append(f"Under the surface of {body}: {buried:,} of its {len(self):,} members.")
        if self.unconverged:
            warnings.append(f"Not listed, because they did not converge: {self.unconverged:,}.")
        return tuple(warnings)

    def members(self, rows: Array | None = None, runner: Runner | None = None) -> list[Member]:
        """Whole members, with their nodes.

        Parameters
        ----------
        rows : structured ndarray, optional
            Some of the `rows`; by default all.
        runner : Runner, optional

        Returns
        -------
        list of Member
        """
        rows = self.rows if rows is None else rows
        runner = runner or Runner()
        if self.curve is None:
            return members_of_rows(self.system, self.name, rows, runner)
        parts = measure_many(self.system, self.curve, rows["place"], runner)
        return [part.member(self.system, self.name, index) for part in parts for index in range(len(part.rows))]

    def at(self, **wanted: float) -> list[Member]:
        """Every member with exactly one value: several where the family folds.

        Parameters
        ----------
        **wanted : float
            One of `jacobi`, `period`, `period_days`, `y_amplitude_km`, `z_amplitude_km` and `periapsis_km`.

        Returns
        -------
        list of Member
            In the family's order.
        """
        if len(wanted) != 1:
            raise InputError(f"give exactly one of {', '.join(EXACT_KEYS)}")
        ((key, given),) = wanted.items()
        if key not in EXACT_KEYS:
            raise unknown_name("quantity", key, EXACT_KEYS)
        value = require_number(key, given)
        if key == "period_days":
            return self.at(period=value / self.system.time_days)
        if self.curve is None:
            return self.members(rows_at(self, key, np.array([value]))[1])
        _, parts = _located(self, self.curve, key, np.array([value]), Runner())
        found = ((part, index) for part in parts for index in np.flatnonzero(np.isfinite(part.residuals)))
        return [part.member(self.system, self.name, int(index)) for part, index in found]

    def require_at(self, **wanted: float) -> list[Member]:
        """As `at`; but if there is no such member, an `InputError` says what range the family has."""
        if members := self.at(**wanted):
            return members
        ((key, value),) = wanted.items()
        if not self:
            raise InputError(f"{self.name} has no members in {self.system.name}: {self.ends}")
        values = self.rows["period"] * self.system.time_days if key == "period_days" else self.rows[key]
        span = f"they run from {values.min():.7g} to {values.max():.7g}"
        raise InputError(f"{self.name} has no member with {key} = {value:.10g}; {span}")


def rows_at(family: Family, key: str, wanted: Array, runner: Runner | None = None) -> tuple[Array, Array]:
    """For many values of a column: the index of the value of each row that has one, and those rows."""
    if family.curve is None:
        owners, found = np.nonzero(np.isclose(family.rows[key], wanted[:, None], rtol=_SAME_VALUE, atol=0))
        return owners, family.rows[found]
    owners, parts = _located(family, family.curve, key, wanted, runner or Runner())
    if not parts:
        return owners, np.empty(0, ROW)
    converged = np.isfinite(np.concatenate([part.residuals for part in parts]))
    return owners[converged], np.concatenate([part.rows for part in parts])[converged]


def _located(family: Family, curve: Curve, key: str, wanted: Array, runner: Runner) -> tuple[Array, list[Measured]]:
    """An orbit for each pair of neighbouring members that have a wanted value between them; and that value's index."""
    system = family.system
    rows = family.rows
    for _ in range(_ROUNDS_OF_FOLDS):
        extra = round_folds(curve, rows["place"], rows[key], wanted)
        rows = np.concatenate([rows, Listing.of(measure_many(system, curve, extra, runner)).rows])
        rows = rows[np.unique(rows["place"], return_index=True)[1]]
    signs = np.sign(rows[key] - wanted[:, None])
    crossed = (signs[:, :-1] != signs[:, 1:]) & (signs[:, 1:] != 0)
    crossed[:, -1:] |= signs[:, -1:] == 0
    owners, before = np.nonzero(crossed & curve.joined(rows["place"]))
    pairs = rows[np.column_stack([before, before + 1])]
    chunks = (
        (system, curve, pairs["place"][piece], pairs[key][piece], wanted[owners[piece]], [key] * len(pairs[piece]))
        for piece in chunks_of(curve, len(pairs))
    )
    return owners, list(runner.map(roots, chunks))

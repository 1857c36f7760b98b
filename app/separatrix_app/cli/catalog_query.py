"""The command that lists members of the catalog."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from separatrix.errors import InputError
from separatrix_app.cli.catalog import FamilyName, Mu, SystemName, app, needed_system, system_of, title_of
from separatrix_app.cli.options import AsJson, Workers

if TYPE_CHECKING:
    from separatrix.arrays import Array
    from separatrix.models.system import System
    from separatrix.orbits.families.family import Family
    from separatrix.runner import Runner

LISTED = 25
_LENGTHS = "x_amplitude_km", "y_amplitude_km", "z_amplitude_km", "altitude_p2_km"

Exact = Annotated[float | None, typer.Option(help="Every member with exactly this value.", rich_help_panel="Exact")]
Range = Annotated[tuple[float, float] | None, typer.Option(metavar="FROM TO", rich_help_panel="Ranges; inf is allowed")]
Found = list[tuple["Family", "Array"]]


def _cells(family: "Family", row: "Array") -> list[str]:
    system = family.system
    decimals = 0 if system.length_km > 1e3 else 5
    buried = [
        body for body, key in zip(system.bodies, ("altitude_p1_km", "altitude_p2_km"), strict=True) if row[key] < 0
    ]
    return [
        title_of(system),
        family.name,
        f"{row['jacobi']:.10f}",
        f"{row['period']:.8f}",
        f"{row['period'] * system.time_days:.4f}",
        f"{row['stability_index']:.6g}",
        *(f"{row[key]:,.{decimals}f}" for key in _LENGTHS),
        f"under {' and '.join(buried)}" if buried else "",
    ]


def _print_rows(found: Found) -> None:
    from separatrix_app.cli.console import print_table

    header = ["system", "family", "C", "period", "days", "stability", "Ax, km", "Ay, km", "Az, km", "km above P2", ""]
    print_table(header, (_cells(family, row) for family, rows in found for row in rows))


def _matches(
    system: "System | None",
    name: str | None,
    imported: bool,
    exact: dict[str, float],
    ranges: dict[str, tuple[float, float]],
) -> Found:
    import numpy as np

    import separatrix as sx
    from separatrix.orbits.families.members import ROW

    catalog = sx.Catalog()
    found = []
    for entry, rows in catalog.query(system, name, imported=imported, **{} if exact else ranges).items():
        family = catalog.stored(entry.system, entry.name, entry.source)
        assert family is not None
        if exact:
            rows = np.array([member.row for member in family.at(**exact)], ROW)
        for key, (low, high) in ranges.items():
            rows = rows[(rows[key] >= low) & (rows[key] <= high)]
        found.append((family, rows))
    return found


def _branches_meant(name: str) -> list[str | None]:
    """A bare resonance that JPL's catalog does not name means both of its branches."""
    from separatrix.orbits.families.names import FAMILIES, RESONANT_KINDS, resonance_of
    from separatrix_app.cli.console import say

    resonance = resonance_of(name)
    if resonance is None or resonance[2]:
        return [name]
    say(f"For one branch of this resonance, end its name with -{', -'.join(RESONANT_KINDS)}.")
    return [name] if name in FAMILIES else [f"{name}-stable", f"{name}-unstable"]


def _sampled(rows: "Array", limit: int) -> "Array":
    import numpy as np

    return rows[np.linspace(0, len(rows) - 1, limit).astype(int)] if 0 < limit < len(rows) else rows


def _json(system: "System", found: Found, runner: "Runner") -> str:
    import separatrix as sx
    from separatrix.orbits.families.members import OPEN_RESIDUAL
    from separatrix_app.cli.console import say

    members = [member for family, rows in found for member in family.members(rows, runner)]
    distinct = {member.nodes.round(10).tobytes(): member for member in members}.values()  # families overlap
    closed = [member for member in distinct if member.residual <= OPEN_RESIDUAL]
    if len(closed) < len(distinct):
        say(f"Left out, because they do not close: {len(distinct) - len(closed):,} of the members.")
    return sx.to_json(system, closed)


@app.command()
def query(
    system_name: SystemName = None,
    mu: Mu = None,
    family: FamilyName = None,
    jacobi: Exact = None,
    period: Exact = None,
    period_days: Exact = None,
    y_amplitude_km: Exact = None,
    z_amplitude_km: Exact = None,
    periapsis_km: Exact = None,
    jacobi_range: Range = None,
    period_range: Range = None,
    stability_range: Range = None,
    x_amplitude_range: Range = None,
    y_amplitude_range: Range = None,
    z_amplitude_range: Range = None,
    altitude_range: Range = None,
    imported: Annotated[bool, typer.Option("--imported", help="Search the imported files instead.")] = False,
    limit: Annotated[
        int | None, typer.Option(min=0, help=f"An even sample of each family, or 0 for all. A table shows {LISTED}.")
    ] = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Write CSV, in the columns of JPL's catalog.")] = False,
    workers: Workers = None,
) -> None:
    """List members. A family that is named is computed if the catalog lacks it; otherwise all stored ones are searched.

    Amplitudes and altitudes are in km. The altitude is the least above the smaller body.
    """
    import separatrix as sx
    from separatrix.formats.orbits.jpl import jpl_csv
    from separatrix.orbits.correction import UNNAMED
    from separatrix.orbits.families.family import EXACT_KEYS
    from separatrix.orbits.families.members import clear_of_bodies
    from separatrix.orbits.families.names import family_name
    from separatrix_app.cli.console import say, working

    values = jacobi, period, period_days, y_amplitude_km, z_amplitude_km, periapsis_km
    exact = {key: value for key, value in zip(EXACT_KEYS, values, strict=True) if value is not None}
    given = {
        "jacobi": jacobi_range,
        "period": period_range,
        "stability_index": stability_range,
        "x_amplitude_km": x_amplitude_range,
        "y_amplitude_km": y_amplitude_range,
        "z_amplitude_km": z_amplitude_range,
        "altitude_p2_km": altitude_range,
    }
    ranges = {key: bounds for key, bounds in given.items() if bounds}
    if len(exact) > 1:
        raise InputError("choose one exact value")
    if as_json and as_csv:
        raise InputError("choose one of --json and --csv")
    needs_system = as_json or (family and not imported)
    system = needed_system(system_name, mu) if needs_system else system_of(system_name, mu)
    if family and not (imported and family.casefold() == UNNAMED):
        family = family_name(family)
    if limit is None:
        limit = 0 if as_json or as_csv else LISTED

    with working(workers) as runner:
        found = []
        for name in _branches_meant(family) if family and not imported else [family]:
            if name and system and not imported and not (computed := sx.Catalog().family(system, name, runner)):
                say(f"{name} has no members in {title_of(system)}: {computed.ends}.")
            found += _matches(system, name, imported, exact, ranges)
        total = sum(len(rows) for _, rows in found)
        found = [(stored, _sampled(rows, limit)) for stored, rows in found]
        text = _json(system, found, runner) if as_json and system else ""
    if as_json:
        sys.stdout.write(text)
    elif as_csv:
        sys.stdout.write(jpl_csv((stored.system, rows) for stored, rows in found))
    elif total:
        _print_rows(found)

    shown = sum(len(rows) for _, rows in found)
    say(f"{shown:,} of {total:,} members; --limit 0 gives all." if shown < total else f"Members found: {total:,}.")
    if buried := sum(int((~clear_of_bodies(rows)).sum()) for _, rows in found):
        say(f"Warning: {buried:,} of those listed pass under a surface.")
    if not family and not imported and (not system or len(sx.Catalog().entries(system)) < len(sx.FAMILIES)):
        say("Only the families stored so far were searched; `separatrix catalog build` computes all of them.")

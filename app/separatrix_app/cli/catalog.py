"""The commands of the catalog. Like the others, each imports the library when it runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from separatrix.errors import InputError
from separatrix.wording import counted
from separatrix_app.cli.options import Scheduler, Workers

if TYPE_CHECKING:
    from separatrix.arrays import Array
    from separatrix.models.system import System
    from separatrix.orbits.families.family import Family
    from separatrix.store.catalog import Entry

app = typer.Typer(help="Families of periodic orbits in three dimensions, computed once and kept.")

_SYSTEM_HELP = "Such as earth-moon, or 'masses_kg=5.3e11,4.3e9 distance_km=1.19'; or a preset or study file."
_COLUMN_HELP = "What a column holds, by its title or number: v=vy, or '4=period (days)'. Nothing after = leaves it out."
SystemName = Annotated[str | None, typer.Option("--system", metavar="NAME", help=_SYSTEM_HELP)]
Mu = Annotated[float | None, typer.Option(help="Any mass ratio. Its km and days are then nondimensional units.")]
FamilyName = Annotated[str | None, typer.Option("--family", metavar="FAMILY", help="Such as L2-halo-south.")]
NeededFamily = Annotated[str, typer.Option("--family", metavar="FAMILY", help="Such as L2-halo-south.")]


def system_of(name: str | None, mu: float | None = None) -> "System | None":
    import separatrix as sx
    from separatrix.formats.study_file import preset_names

    if name is not None and mu is not None:
        raise InputError("choose one of --system and --mu")
    if name is None:
        return None if mu is None else sx.System(mu, 1.0, 86400.0)
    key = name.strip().casefold()
    is_study = key not in sx.System.names() and (key in preset_names() or key.endswith(".toml"))
    return sx.load_study(name).system if is_study else sx.System.named(name)


def needed_system(name: str | None, mu: float | None = None) -> "System":
    if (system := system_of(name, mu)) is None:
        raise InputError("name the system, with --system or --mu")
    return system


def title_of(system: "System") -> str:
    named = system.name in system.names() and system == system.named(system.name)
    return system.name if named else f"{system.name}, mu {system.mu:.12g}"


def _summary_line(entry: "Entry", rows: "Array | None") -> list[str]:
    spans = [
        "" if rows is None else f"{rows[key].min():.{digits}g} to {rows[key].max():.{digits}g}"
        for key, digits in (("jacobi", 7), ("period", 4), ("stability_index", 4))
    ]
    ends = f"imported from {entry.source}" if entry.source else entry.ends
    if entry.stale and entry.members:
        ends += " (from an older version: it is computed again when it is next asked for)"
    return [title_of(entry.system), entry.name, f"{entry.members:,}", *spans, ends]


def _print_bifurcations(family: "Family") -> None:
    """Each with the names of the families that are born there."""
    import separatrix as sx
    from separatrix_app.cli.console import print_table

    born: dict[sx.Bifurcation, list[str]] = {bifurcation: [] for bifurcation in family.bifurcations}
    for branch in sx.branches(family):
        born.setdefault(branch.bifurcation, []).append(branch.name)
    print_table(
        ["bifurcation", "C", "period", "born there"],
        (
            [at.kind, f"{at.jacobi:.10f}", f"{at.period:.8f}", ", ".join(born[at])]
            for at in sorted(born, key=lambda bifurcation: bifurcation.place)
        ),
    )


@app.command()
def summary(system_name: SystemName = None, mu: Mu = None, family: FamilyName = None) -> None:
    """List the stored families with their ranges and why they end.

    For one --family, also its bifurcations and the families that are born there. --family takes those names too.
    """
    import separatrix as sx
    from separatrix_app.cli.console import print_table, say, working

    system = system_of(system_name, mu)
    catalog = sx.Catalog()
    chosen = None
    if family:
        with working() as runner:
            chosen = catalog.family(needed_system(system_name, mu), family, runner)
    order = {name: number for number, name in enumerate(sx.FAMILIES)}
    entries = [entry for entry in catalog.entries(system) if chosen is None or entry.name == chosen.name]
    entries.sort(key=lambda entry: (title_of(entry.system), order.get(entry.name, len(order)), entry.source))
    rows = catalog.query(system) | catalog.query(system, imported=True)
    if entries:
        lines = (_summary_line(entry, rows.get(entry)) for entry in entries)
        print_table(["system", "family", "members", "C", "period", "stability", "why it ends"], lines)
    if chosen:
        print(f"\nAt its start, {chosen.begins}.", *chosen.warnings, sep="\n", end="\n\n")
        _print_bifurcations(chosen)
    families = counted(len(entries), "family", "families")
    say(f"{sum(entry.members for entry in entries):,} members of {families}, in {catalog.path}")


@app.command()
def build(
    names: Annotated[
        list[str] | None, typer.Option("--system", metavar="NAME", help=f"{_SYSTEM_HELP} By default JPL's seven.")
    ] = None,
    mu: Mu = None,
    members: Annotated[int, typer.Option(min=2, max=100_000, help="In each family.")] = 1000,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Compute every family of whole systems. An interrupted run goes on where it stopped."""
    import separatrix as sx
    from separatrix.models.constants import catalog_systems
    from separatrix_app.cli.console import say, working

    if not names and mu is None:
        names = [name for name in catalog_systems() if not name.endswith("-mean")]  # the same bodies in other units
    systems = [needed_system(name) for name in names or ()]
    if mu is not None:
        systems.append(needed_system(None, mu))
    catalog = sx.Catalog()
    with working(workers, scheduler) as runner:
        for family in catalog.build(systems, members, runner):
            say(f"{title_of(family.system)} {family.name}: {len(family):,} members; {family.ends}")
    for system in systems:
        counts = [entry.members for entry in catalog.entries(system) if not entry.source]
        print(f"{title_of(system)}: {sum(counts):,} members of {sum(map(bool, counts))} families")


@app.command()
def follow(
    family: NeededFamily,
    system_name: SystemName = None,
    mu: Mu = None,
    branch: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as period-doubling-1; `summary --family` lists them.")
    ] = None,
    to_system: Annotated[str | None, typer.Option(metavar="NAME", help="Or continue it in mu, to this system.")] = None,
    to_mu: Annotated[float | None, typer.Option(help="Or to this mass ratio.")] = None,
    workers: Workers = None,
) -> None:
    """Follow the family that is born at a bifurcation of another, or continue one in mu, and keep the result."""
    import separatrix as sx
    from separatrix_app.cli.console import working

    if sum(option is not None for option in (branch, to_system, to_mu)) != 1:
        raise InputError("choose one of --branch, --to-system and --to-mu")
    target = system_of(to_system, to_mu)
    catalog = sx.Catalog()
    with working(workers) as runner:
        parent = catalog.family(needed_system(system_name, mu), family, runner.part(0, 0.4))
        if target is None:
            found = sx.follow_branch(parent, str(branch), runner=runner.part(0.4, 1))
        else:
            found = sx.continue_in_mu(parent, target, runner=runner.part(0.4, 1))
    catalog.add(found)
    print(f"{found.name}: {len(found):,} members in {title_of(found.system)}")
    print(f"At one end {found.begins}; at the other {found.ends}.", *found.warnings, sep="\n")


@app.command()
def remove(
    family: NeededFamily,
    system_name: SystemName = None,
    mu: Mu = None,
    source: Annotated[str, typer.Option(metavar="FILE", help="For an imported family, its file's name.")] = "",
) -> None:
    """Take a family out of the catalog. A computed one is computed again when it is next asked for."""
    import separatrix as sx

    entry = sx.Catalog().remove(needed_system(system_name, mu), family, source)
    print(f"Removed {entry.members:,} members of {entry.name} in {title_of(entry.system)}")


@app.command("import")
def import_file(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of orbits: text, or JSON.", show_default=False)],
    system_name: SystemName = None,
    mu: Mu = None,
    family: FamilyName = None,
    column: Annotated[list[str] | None, typer.Option(metavar="COLUMN=WHAT", help=_COLUMN_HELP)] = None,
) -> None:
    """Add anyone's table of orbits, with each row corrected. It is kept apart: see `query --imported`."""
    import separatrix as sx
    from separatrix.formats.orbits.jpl import import_orbits
    from separatrix_app.cli.console import say, working

    if unpaired := [entry for entry in column or () if "=" not in entry]:
        raise InputError(f"--column takes a title or a number, an equals sign and a meaning, not {unpaired[0]!r}")
    columns: dict[str | int, str] = dict(entry.rpartition("=")[::2] for entry in column or ())
    with working() as runner:
        try:
            read = import_orbits(file, system_of(system_name, mu), family=family, columns=columns, runner=runner)
        except sx.AmbiguousColumns as error:
            raise InputError(
                f"{error}, as in --column {error.doubtful[0]}=vy, or --column {error.doubtful[0]}="
            ) from None
    read = sx.Catalog().add_imported(read)
    for warning in read.warnings:
        say(warning)
    if read.system.name not in sx.System.names() and system_name is None and mu is None:
        say(f"Its mu, {read.system.mu!r}, is that of no named system, so it is kept under a system of its own.")
    print(f"{file.name}: {len(read):,} members of {read.name} in {title_of(read.system)}")

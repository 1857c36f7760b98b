"""The commands. Each imports the library when it runs, so that help and the window start quickly."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from separatrix.errors import InputError

if TYPE_CHECKING:
    from separatrix.design.arcs import Arc

LISTED_CONNECTIONS, WRITTEN_CONNECTIONS = 20, 5000

app = typer.Typer(
    help="Design trajectories on Poincaré maps of the three-body problem.\n\n"
    "`separatrix [PROJECT]`, with no command, opens the window.",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ProjectPath = Annotated[Path, typer.Argument(metavar="PROJECT", help="A .sepx file.", show_default=False)]
StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A preset, such as earth-moon-2.96, or a TOML file.")]
MapNumber = Annotated[
    int | None, typer.Option("--map", help="Which of the project's maps, from 1; by default the last used.")
]
Workers = Annotated[int | None, typer.Option(help="Threads; by default one for each core.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
AsJson = Annotated[bool, typer.Option("--json", help="Write JSON, with every node.")]
Origin = Annotated[str, typer.Option("--from", metavar="ORBIT", help="An orbit's id or name.")]
Destination = Annotated[str, typer.Option("--to", metavar="ORBIT", help="An orbit's id or name.")]


def _altitudes(arc: "Arc") -> list[str]:
    """Its least heights, and whether it hits a body."""
    return [*(f"{altitude:,.0f}" for altitude in arc.altitudes_km), "yes" if arc.impacts else "no"]


@app.command()
def extract(
    study: StudyName,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PROJECT", help="The .sepx file to write or add to.")
    ],
    steps: Annotated[str, typer.Option(help="Which steps to run, with commas between.")] = "image,orbits,manifolds",
    effort: Annotated[
        float | None, typer.Option(help="The work of the orbit search: 1 takes minutes, 0.02 seconds.")
    ] = None,
    workers: Workers = None,
) -> None:
    """Compute a study: its image, periodic orbits and manifolds. An interrupted run goes on where it stopped."""
    from dataclasses import replace

    from separatrix.formats.study_file import load_study
    from separatrix.study.results import MapResult
    from separatrix.study.stages import extract_progressively, stages_left
    from separatrix_app.cli.console import open_or_start, say, working

    settings = load_study(study)
    settings = settings if effort is None else settings.changed(orbits={"effort": effort})
    settings.pmap.require_allowed(settings.bounds)
    file, project = open_or_start(output)
    place, wanted = project.place_of(settings), [step.strip().casefold() for step in steps.split(",")]
    result = project.maps[place] if place < len(project.maps) else MapResult(settings)
    stages_left(result, wanted)
    if place == len(project.maps) > 0:
        say(f"{output} holds other maps; this one is added as map {place + 1}.")
    with working(workers) as runner:
        file.write(project := replace(project.with_map(place, result), current=place))
        started = time.monotonic()
        for latest in extract_progressively(result, wanted, runner):
            if latest.finished != result.finished:
                file.write(project := project.with_map(place, result := latest))
                say(f"{time.monotonic() - started:6.1f} s  {result.finished[-1]}")
    print(f"{output}: {result.summary}")


@app.command()
def render(
    project: ProjectPath,
    output: Annotated[Path, typer.Option("--output", "-o", help="The image file to write, such as map.png.")],
    view: Annotated[str | None, typer.Option(help="A named view of the study, or 'x from,x to,vx from,vx to'.")] = None,
    skeleton: Annotated[bool, typer.Option("--skeleton", help="Draw the manifolds of all saddles.")] = False,
    punctures: Annotated[bool, typer.Option("--punctures", help="Draw a puncture plot in place of the image.")] = False,
    size: Annotated[tuple[int, int], typer.Option(metavar="WIDTH HEIGHT")] = (1600, 900),
    theme: Annotated[str, typer.Option(help="light or dark.")] = "light",
    force: Force = False,
    number: MapNumber = None,
) -> None:
    """Save the map as a figure. It needs no display."""
    import separatrix as sx
    from separatrix.pictures.figure import save_figure
    from separatrix.pictures.frame import Scene
    from separatrix.pictures.style import Layers, Palette
    from separatrix_app.cli.console import OpenMap, require_new, working

    require_new(output, force)
    result = OpenMap(project, number).result
    window, own = result.study.view(view), result.study.image
    layers = Layers("punctures" if punctures else "image", skeleton=skeleton, impact=not skeleton)
    with working() as runner:
        dots = sx.punctures(result.pmap, window, runner=runner) if punctures else None
        drawn = punctures or (result.image and result.image.window == window)
        detail = None if drawn else sx.convolve(result.pmap, window, own.size, own.returns, own.passes, runner=runner)
    save_figure(output, Scene(result, layers, Palette(theme.casefold()), detail, dots), window, size)
    print(output)


@app.command()
def orbits(
    project: ProjectPath,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Write CSV, one row for each orbit.")] = False,
    number: MapNumber = None,
) -> None:
    """List the periodic orbits."""
    from separatrix.formats.orbit_json import to_json
    from separatrix.formats.tables import orbits_csv
    from separatrix_app.cli.console import OpenMap, print_orbits, say

    if as_json and as_csv:
        raise InputError("choose one of --json and --csv")
    opened = OpenMap(project, number)
    opened.require_orbits()
    found = opened.result.orbits
    if as_json or as_csv:
        sys.stdout.write(to_json(opened.result.study.system, found) if as_json else orbits_csv(found))
    elif len(found):
        print_orbits(opened.result.pmap, found)
    if not len(found):
        say(opened.result.summary)


@app.command()
def connect(
    project: ProjectPath,
    origin: Origin,
    destination: Destination,
    limit: Annotated[
        int | None,
        typer.Option(
            min=0,
            help=f"How many, or 0 for all. By default {LISTED_CONNECTIONS}, or {WRITTEN_CONNECTIONS} with --json.",
        ),
    ] = None,
    min_altitude: Annotated[float | None, typer.Option(metavar="KM", help="Keep this high above both bodies.")] = None,
    segments: Annotated[int | None, typer.Option(min=1, help="Grow both manifolds to this size first.")] = None,
    as_json: AsJson = False,
    workers: Workers = None,
    number: MapNumber = None,
) -> None:
    """Find free transfers from one saddle to another, or back to itself, fastest first."""
    import separatrix as sx
    from separatrix_app.cli.console import OpenMap, print_table, say, working

    opened = OpenMap(project, number)
    ends = [(opened.orbit(origin), "unstable"), (opened.orbit(destination), "stable")]
    limit = (WRITTEN_CONNECTIONS if as_json else LISTED_CONNECTIONS) if limit is None else limit
    with working(workers) as runner:
        manifolds = opened.manifolds(ends, runner, segments)
        arcs = sx.connections(*manifolds, limit=limit or None, min_altitude_km=min_altitude, runner=runner)
    if as_json:
        sys.stdout.write(sx.to_json(opened.result.study.system, [orbit for orbit, _ in ends], arcs))
    elif arcs:
        heights = [f"km above {body}" for body in opened.result.study.system.bodies]
        rows = (
            [
                f"{arc.flight_days:.3f}",
                *(f"{v:.10f}" for v in arc.point),
                *_altitudes(arc),
            ]
            for arc in arcs
        )
        print_table(["days", *opened.result.pmap.section.labels, *heights, "impact"], rows)
    say(
        f"These are the {limit:,} fastest; --limit 0 gives all."
        if arcs and len(arcs) == limit
        else f"{len(arcs):,} connections."
    )
    for manifold in manifolds:
        if manifold.cut_short:
            days = manifold.complete_to_days
            say(f"The {manifold.label} is complete to {days:.1f} days; --segments grows it further.")


@app.command()
def reroute(
    project: ProjectPath,
    at: Annotated[tuple[float, float], typer.Option(metavar="X VX", help="The spacecraft's state on the section.")],
    budget: Annotated[float, typer.Option(metavar="M_PER_S", help="The largest delta-v.")],
    destination: Annotated[str | None, typer.Option("--to", metavar="ORBIT", help="Only to this orbit.")] = None,
    later: Annotated[
        int, typer.Option(min=0, max=20, help="Also offer the manoeuvre at this many later crossings.")
    ] = 3,
    limit: Annotated[
        int | None,
        typer.Option(min=0, help=f"How many, or 0 for all. By default {LISTED_CONNECTIONS}, or all with --json."),
    ] = None,
    min_altitude: Annotated[float | None, typer.Option(metavar="KM", help="Keep this high above both bodies.")] = None,
    as_json: AsJson = False,
    workers: Workers = None,
    number: MapNumber = None,
) -> None:
    """List the orbits that one manoeuvre at constant C reaches, cheapest first."""
    import separatrix as sx
    from separatrix.design.manoeuvres import Manoeuvres
    from separatrix_app.cli.console import OpenMap, print_table, say, working

    opened = OpenMap(project, number)
    Manoeuvres(opened.result.pmap, at, budget)
    with working(workers) as runner:
        wanted = [] if destination is None else [(opened.orbit(destination), "stable")]
        manifolds = opened.manifolds(wanted, runner) if wanted else opened.skeleton(runner)
        arcs = sx.reroutes(manifolds, at, budget, crossings=range(later + 1), effort=1500, runner=runner)
    arcs = [arc for arc in arcs if min_altitude is None or arc.altitudes_km.min() >= min_altitude]
    shown = arcs[: (None if as_json else LISTED_CONNECTIONS) if limit is None else limit or None]
    if as_json:
        sys.stdout.write(sx.to_json(opened.result.study.system, arcs=shown))
    elif arcs:
        heights, front = [f"km above {body}" for body in opened.result.study.system.bodies], sx.trade_front(arcs)
        print_table(
            ["to", "crossing", "m/s", "in vx", "days", *heights, "impact", "front"],
            (
                [arc.destination.label, arc.manoeuvre_crossing, f"{arc.delta_v_mps:.3f}", f"{arc.delta_vx_mps:+.3f}",
                 f"{arc.flight_days:.2f}", *_altitudes(arc), "*" if arc in front else ""]
                for arc in shown
            ),
        )  # fmt: skip
    safe = {arc.destination for arc in arcs if not arc.impacts}
    say(f"{len(arcs):,} options within {budget:g} m/s; {len(safe):,} destinations can be reached without impact.")
    if len(shown) < len(arcs):
        say(f"These are the {len(shown):,} cheapest; --limit 0 gives all.")


@app.command()
def route(
    project: ProjectPath,
    origin: Origin,
    destination: Destination,
    limit: Annotated[int, typer.Option(min=1, max=100, help="How many routes.")] = 5,
    as_json: AsJson = False,
    workers: Workers = None,
    number: MapNumber = None,
) -> None:
    """Find the quickest free routes between two saddles, through other orbits where that helps."""
    import separatrix as sx
    from separatrix_app.cli.console import OpenMap, print_table, say, working

    opened = OpenMap(project, number)
    first, last = opened.orbit(origin), opened.orbit(destination)
    with working(workers) as runner:
        opened.manifolds([(first, "unstable"), (last, "stable")], runner)
        found = sx.routes(opened.skeleton(runner), first, last, limit, runner)
    if as_json:
        arcs = list(dict.fromkeys(arc for one in found for arc in one.arcs))
        listed = [
            {"arcs": [arcs.index(arc) for arc in one.arcs], "waits_days": one.waits_days, "total_days": one.total_days}
            for one in found
        ]
        sys.stdout.write(sx.to_json(first.system, [first, last], arcs, routes=listed))
    elif found:
        print_table(
            ["days", "of them waiting", "route"],
            ([f"{one.total_days:.2f}", f"{sum(one.waits_days):.2f}", one.label] for one in found),
        )
    if not found:
        say(f"The manifolds grown so far give no route free of impact from {first.label} to {last.label}.")


@app.command()
def central(
    project: ProjectPath,
    limit: Annotated[int, typer.Option(min=1, help="How many orbits.")] = 10,
    grow: Annotated[bool, typer.Option("--grow", help="Grow the manifolds of those orbits to full size.")] = False,
    workers: Workers = None,
    number: MapNumber = None,
) -> None:
    """Rank the saddles by how quickly free transfers lead from and to all the others."""
    import separatrix as sx
    from separatrix.study.stages import both_kinds
    from separatrix_app.cli.console import OpenMap, print_table, working

    opened = OpenMap(project, number)
    with working(workers) as runner:
        ranked = sx.centrality(opened.skeleton(runner), runner)[:limit]
        if grow:
            opened.manifolds(both_kinds(orbit for orbit, _ in ranked), runner)
    rows = (
        [o.id, o.name or "", f"{o.period_days:.2f}", f"{1 / score:.1f}" if score else "never"] for o, score in ranked
    )
    print_table(["id", "name", "period, days", "typical route, days"], rows)

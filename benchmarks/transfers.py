"""Transfers between all kinds of ends, both ways and on one worker too; their cost in the ephemeris; and dragging.

python benchmarks/transfers.py FOLDER [CASE ...]    writes each search there as JSON, and the manual's two figures
"""

import sys
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import separatrix as sx
from measure import show, spread, timed
from separatrix.formats.transfer_json import transfers_json

LEO = "earth altitude_km=200"
NRHO = "L2-halo-south period_days=6.5624"
DRO = "DRO period_days=14"
APOLLO = "earth altitude_km=167", "moon altitude_km=100"
DA_SILVA = "earth altitude_km=463", "moon altitude_km=200"
CASES = {  # the system, whether the Sun pulls, the ends, the days, and further bounds
    "nrho": ("earth-moon", False, (LEO, NRHO), 6, {}),
    "dro": ("earth-moon", False, (LEO, DRO), 10, {}),
    "descent": ("earth-moon", False, (NRHO, "moon altitude_km=100 inclination_deg=90"), 0.5, {}),
    "nrho-dro": ("earth-moon", False, (NRHO, DRO), 35, {}),
    "moon": ("earth-moon", False, APOLLO, 6, {}),
    "ballistic-nrho": ("earth-moon", True, (LEO, NRHO), 130, {}),
    "ballistic-moon": ("earth-moon", True, APOLLO, 100, {}),
    "da-silva-1": ("earth-moon", False, DA_SILVA, 4.571, {}),
    "da-silva-2": ("earth-moon", False, DA_SILVA, 31.912, {}),
    "da-silva-3": ("earth-moon", False, DA_SILVA, 58.361, {}),
    "free-return": ("earth-moon", False, (LEO, "earth altitude_km=120 angle_deg=-6"), 8, {"flyby_km": 150}),
    "sun-earth": ("sun-earth", False, (LEO, "L2-halo-north z_amplitude_km=400000"), 200, {}),
    "europa": ("jupiter-europa", False, ("L2-halo-north jacobi=3.0025", "europa altitude_km=100"), 10, {}),
    "l1-halo": ("earth-moon", False, (LEO, "L1-halo-north jacobi=3.1"), 15, {}),
    "titan": ("saturn-titan", False, ("L1-halo-north jacobi=3.012", "DRO period_days=8"), 60, {}),
    "enceladus": ("saturn-enceladus", False, ("L2-lyapunov jacobi=3.0001", "L2-halo-north periapsis_km=300"), 5, {}),
}
ALSO_BACK = (
    "nrho",
    "dro",
    "descent",
    "nrho-dro",
    "moon",
    "ballistic-nrho",
    "ballistic-moon",
    "l1-halo",
    "titan",
    "enceladus",
)
ALSO_ON_ONE_WORKER = "nrho", "descent", "nrho-dro", "enceladus"
DRAWN = {
    "nrho": "200 km to the NRHO",
    "dro": "200 km to the DRO",
    "nrho-dro": "NRHO to the DRO",
    "da-silva-3": "463 km to the Moon",
    "ballistic-nrho": "200 km to the NRHO, with the Sun",
    "ballistic-moon": "167 km to the Moon, with the Sun",
}
PAPER_POINT = 0.8455137, -0.1859837
BLUE, GREY, ORANGE = "#2166ac", "#a0a0a0", "#d6604d"


def search(name, folder, runner, how=""):
    system_name, with_the_sun, texts, days, bounds = CASES[name]
    system = sx.System.named(system_name)
    model = sx.Bicircular(system) if with_the_sun else sx.CR3BP(system)
    ends = [sx.end_point(text, system, runner=runner) for text in texts[:: -1 if how == "back" else 1]]
    sx.find_transfers(model, *ends, days, runner, effort=0.001, **bounds)  # loads the kernels
    moments = [time.perf_counter()]
    found, seconds = timed(
        sx.find_transfers, model, *ends, days, runner, report=lambda _: moments.append(time.perf_counter()), **bounds
    )
    best = found[0]
    show(
        f"{name} {how}: {best.delta_v_mps:,.1f} m/s in {best.days:.2f} days, {best.kind}",
        f"first {moments[1] - moments[0]:.1f} s, all {seconds:.1f} s; {np.round(best.manoeuvres_mps, 1).tolist()}; "
        f"found by {found.evidence.times_found} of {found.evidence.starts}",
    )
    (folder / f"{name}{how}.json").write_text(transfers_json(model, found))
    return found


def in_the_ephemeris(transfer):
    correction, seconds = timed(sx.into_ephemeris, transfer, "2030-01-01")
    after = correction.after
    heights = np.round(after.trajectory.altitudes_km)
    show(f"  {after.model}: {after.delta_v_mps:,.1f} m/s", f"{seconds:.1f} s; least altitudes {heights} km")


def drag(itinerary):
    seconds = []
    for index, manoeuvre in enumerate(itinerary.manoeuvres):
        dragged = itinerary
        for step in range(1, 21):
            longer = manoeuvre.vector_mps * (1 + step / manoeuvre.delta_v_mps)
            dragged, spent = timed(sx.change_manoeuvre, dragged, index, vector_mps=longer)
            seconds.append(spent + timed(lambda flight=dragged.trajectory: (flight.path(), flight.warnings))[1])
    show("  one update of a drag, with the ends held", spread(seconds))


def dress(ax, title):
    ax.set_title(title, fontsize=10)
    ax.set(xlabel="Flight time, days", ylabel="Delta-v, m/s")
    ax.spines[["top", "right"]].set_visible(False)


def draw_front(ax, found, label=None):
    ax.plot([each.days for each in found], [each.delta_v_mps for each in found], ".", color=GREY)
    front = found.front
    ax.plot([each.days for each in front], [each.delta_v_mps for each in front], "o-", color=BLUE, ms=4, label=label)


def draw_fronts(results, path):
    figure = Figure((11, 5.6), layout="constrained")
    for ax, (name, title) in zip(figure.subplots(2, 3).flat, DRAWN.items(), strict=True):
        draw_front(ax, results[name])
        costs = [each.delta_v_mps for each in results[name]]
        span = np.quantile(costs, 0.85) - costs[0]
        ax.set_ylim(costs[0] - 0.08 * span, costs[0] + 1.1 * span)
        dress(ax, title)
    figure.savefig(path, dpi=100)


def draw_reroutes(path, runner):
    pmap = sx.load_study("earth-moon-2.96").pmap
    orbit = sx.find_orbits(pmap, (0.6, 1.1, -0.5, 0.5), max_period=1, effort=0.003, runner=runner)["L1-lyapunov"]
    manifold = sx.grow_manifold(pmap, orbit, "stable", runner=runner)
    arcs = [arc for arc in sx.reroutes([manifold], PAPER_POINT, 60, runner=runner) if not arc.impacts]
    state = pmap.states(np.array(PAPER_POINT))
    found, seconds = timed(sx.find_reroutes, pmap.system, state, 60, 100, runner, to=orbit)
    front = sx.trade_front(arcs)
    show(f"reroutes: {[(round(each.days, 1), round(each.delta_v_mps, 1)) for each in found.front]}", f"{seconds:.0f} s")
    show(f"  at constant C: {[(round(arc.flight_days, 1), round(arc.delta_v_mps, 1)) for arc in front]}", "")
    figure = Figure((6.5, 3.8), layout="constrained")
    ax = figure.subplots()
    draw_front(ax, found, "Burns in any direction")
    ax.plot([arc.flight_days for arc in arcs], [arc.delta_v_mps for arc in arcs], "x", color=ORANGE, ms=3, alpha=0.4)
    days = [arc.flight_days for arc in front]
    ax.plot(days, [arc.delta_v_mps for arc in front], "s--", color=ORANGE, ms=4, label="One burn that keeps C")
    ax.set(xlim=(35, 105), ylim=(0, 32))
    ax.legend(frameon=False, loc="upper center")
    dress(ax, "From the planning paper's state to the L1 Lyapunov orbit")
    figure.savefig(path, dpi=100)


def main(folder, *names):
    folder = Path(folder)
    folder.mkdir(exist_ok=True)
    results = {}
    with sx.Runner.threads(2) as runner:
        for name in names or [*CASES, "reroutes"]:
            if name == "reroutes":
                draw_reroutes(folder / "reroute-front.png", runner)
                continue
            results[name] = search(name, folder, runner)
            if name in ALSO_BACK:
                search(name, folder, runner, "back")
            if name in ALSO_ON_ONE_WORKER:
                search(name, folder, sx.Runner(), "alone")
            if name in ("nrho", "ballistic-nrho"):
                in_the_ephemeris(results[name][0])
            if name == "nrho":
                drag(results[name][0].itinerary)
    if set(DRAWN) <= set(results):
        draw_fronts(results, folder / "fronts.png")


if __name__ == "__main__":
    main(*sys.argv[1:])

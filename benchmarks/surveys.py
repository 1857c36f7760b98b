"""Bosanac's clustering, and Morimitsu's maps of corrections and basins, on two threads.

python benchmarks/surveys.py clusters [SIDE]    1265 gives ten times the paper's points
python benchmarks/surveys.py basins
python benchmarks/surveys.py tables             the share of starts that converge, for Tables 1 to 3
"""

import sys
import time

import numpy as np

import separatrix as sx
from measure import peak_gb, show, timed
from separatrix.maps.planar.images.basins import basins_progressively

SIDE = 1001
SAMPLES = {"Newton": 10_000, "Diakonos": 400}  # of the papers' million starts


def clusters(runner, side=400):
    study = sx.load_study("sun-earth-periapsis")
    sx.cluster(sx.describe_map(study.pmap, study.bounds, (40, 40)), 10)  # loads the kernels
    seeds, flying = timed(sx.describe_map, study.pmap, study.bounds, (int(side),) * 2, runner=runner)
    found, grouping = timed(sx.cluster, seeds, 200, 5, runner=runner)
    show(found.summary, f"{flying:.1f} s + {grouping:.1f} s, {peak_gb():.2f} GB")


def basins(runner):
    study = sx.load_study("earth-moon-periapsis")
    for solver in (sx.MapSolver(3), sx.MapSolver(3, 1)):
        _, seconds = timed(sx.correction_sizes, study.pmap, study.bounds, solver, (SIDE, SIDE), runner)
        show(f"corrections of {solver}", f"{seconds:.1f} s")
    start = time.perf_counter()
    for found in basins_progressively(study.pmap, study.bounds, sx.MapSolver(3), (SIDE, SIDE), runner):
        show(f"basins: {found.converged:.1%} converge", f"{time.perf_counter() - start:.1f} s, {peak_gb():.2f} GB")


def tables(runner):
    periapsis = sx.load_study("earth-moon-periapsis")
    plane = periapsis.changed(section={"kind": "plane", "direction": -1}, window=(-0.4, 1.2, -2, 2))
    for study in (plane, periapsis, periapsis.changed(section={"keplerian_axis": 0.4079})):
        grid = study.bounds.pixels(SIDE, SIDE).reshape(-1, 2)
        starts = np.random.default_rng(0).permutation(grid[study.pmap.allowed(grid)])
        for solver in (sx.MapSolver(3), sx.MapSolver(3, iterations=1000), *(sx.MapSolver(3, k) for k in range(8))):
            found, taken = solver.solve(study.pmap, starts[: SAMPLES[str(solver).split()[0]]], runner)
            good = np.isfinite(found[:, 0])
            usual = f", in a median of {np.median(taken[good]):.0f}" if good.any() else ""
            show(f"{study.section_title}: {solver}, {solver.most_iterations}", f"{good.mean():.1%}{usual}")


if __name__ == "__main__":
    with sx.Runner.threads(2) as threads:
        {"clusters": clusters, "basins": basins, "tables": tables}[sys.argv[1]](threads, *sys.argv[2:])

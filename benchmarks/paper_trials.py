"""The index method alone on the trials of the planning paper's Table 2, beside a short full search.

python benchmarks/paper_trials.py [NUMBER ...]
"""

import sys

import separatrix as sx
from measure import show, timed
from separatrix.study.warm_up import compile_kernels

# Study, window, grid, shortest edge, and most crossings.
TRIALS = [
    ("earth-moon-3.2", (-0.4, 1.1, -2.5, 2.5), (24, 16), 8e-5, 12),
    ("earth-moon-2.96", (-0.4, 1.1, -2.5, 2.5), (24, 16), 8e-5, 12),
    ("earth-moon-2.96", (0.9, 1.0, -1.5, 1.5), (8, 8), 2e-5, 12),
    ("earth-moon-2.96", (0.78, 0.92, -0.4, 0.4), (8, 8), 2e-5, 6),
    ("earth-moon-2.96", (0.9925, 1.08, -0.2, 0.2), (6, 6), 2e-5, 4),
]
EFFORTS = {2: 1}  # beside the Moon every cell is torn, and the method is stopped before it ends


def main(*numbers):
    with sx.Runner.threads(2) as runner:
        compile_kernels(runner)
        for number in map(int, numbers or range(len(TRIALS))):
            name, window, grid, edge, longest = TRIALS[number]
            pmap, cells = sx.load_study(name).pmap, sx.CellSettings(grid, shortest_edge=edge)
            for title, settings in (
                ("index method", {"methods": ["index"], "cells": cells, "effort": EFFORTS.get(number, 10)}),
                ("all methods, effort 0.05", {"effort": 0.05}),
            ):
                orbits, seconds = timed(sx.find_orbits, pmap, window, longest, runner=runner, **settings)
                show(f"trial {number}, {title}", f"{len(orbits):,} orbits in {seconds:.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""From a click to an arc, a connection and the reroute list, on the project that extraction.py has kept.

python benchmarks/design.py FOLDER/earth-moon-2.96.sepx
"""

import sys

import numpy as np

import separatrix as sx
from measure import show, spread, timed
from separatrix.maps.planar.arcs.connections import connection_through
from separatrix.study.warm_up import compile_kernels

STATE, BUDGET_MPS, CLICKS = (0.8455137, -0.1859837), 20, 300


def clicks(title, build, choices):
    seconds = []
    for choice in choices:
        try:
            seconds.append(timed(lambda choice=choice: build(*choice).path())[1])
        except sx.ConvergenceError:
            continue
    show(title, f"{spread(seconds)}; {len(choices) - len(seconds)} more refused")


def main(path):
    result, rng = sx.open_project(path).maps[0], np.random.default_rng(0)
    first, last = result.orbits["L1-lyapunov"], result.orbits["DRO-p3"]
    leaving, arriving = result.manifold(first, "unstable"), result.manifold(last, "stable")
    with sx.Runner.threads(2) as runner:
        compile_kernels(runner)
        for title, kept in (("free of impact", False), ("through a body", True)):
            picks = [
                (manifold, int(segment), rng.random())
                for manifold in (leaving, arriving)
                for segment in rng.choice(np.flatnonzero(manifold.impacts == kept), CLICKS)
            ]
            clicks(f"click to arc, {title}", sx.arc_on, picks)
        pairs, shares = leaving.index.crossings(arriving.segments["ends"])
        safe = rng.choice(np.flatnonzero(~leaving.impacts[pairs[:, 0]] & ~arriving.impacts[pairs[:, 1]]), CLICKS)
        clicks("click to connection", connection_through, [(leaving, arriving, pairs[i], shares[i]) for i in safe])
        runs = [timed(sx.reroutes, result.manifolds, STATE, BUDGET_MPS, runner=runner) for _ in range(5)]
        destinations = {arc.destination for arc in runs[0][0] if not arc.impacts}
        show(f"reroute list, {len(destinations)} safe destinations", spread([seconds for _, seconds in runs]))
        show("    which has", runs[0][0].summary)
        routes, seconds = timed(sx.routes, result.manifolds, first, last, runner=runner)
        show(f"routes, the quickest {routes[0].total_days:.1f} days", f"{seconds:.1f} s")
        correction, seconds = timed(sx.correct, sx.Itinerary.of_route(routes[0]), runner)
        show(f"its itinerary corrected, {correction.after.delta_v_mps:.2f} m/s", f"{seconds:.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])

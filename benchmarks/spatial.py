"""Vaquero and Senent's search between two halos, and the corrector's examples.

python benchmarks/spatial.py [FOLDER]    with a folder, the CR3BP transfers are written there as JSON
"""

import sys
from pathlib import Path

import separatrix as sx
from measure import peak_gb, show, timed
from separatrix.formats.exports.tables import itineraries_json, itinerary_json
from separatrix.orbits.tubes.tube import most_unstable

JACOBI = 3.13  # the paper does not give its halos' energy; at some, no pair passes its filters


def search(halos, runner):
    tubes = [sx.grow_tube(halo, kind, 100_000, 200) for halo, kind in zip(halos, ("unstable", "stable"), strict=True)]
    maps = [tube.crossings(runner=runner) for tube in tubes]
    return maps, sx.pair_tubes(*maps, 100, 5, 150, runner=runner)


def main(folder=None):
    system, sun, texts = sx.System.named("earth-moon"), sx.System.named("sun-earth"), {}
    with sx.Runner.threads(2) as runner:
        halos = [most_unstable(sx.Catalog().family(system, f"L{k}-halo-north", runner), JACOBI) for k in (1, 2)]
        (maps, pairs), seconds = timed(search, halos, runner)
        show(f"{sum(map(len, maps)):,} crossings, {len(pairs)} distinct pairs", f"{seconds:.1f} s, {peak_gb():.2f} GB")
        show("the best", pairs[:1])
        (nrho,) = sx.Catalog().family(system, "L2-halo-south", runner).at(period_days=6.5624)
        halo = sx.Catalog().family(sun, "L1-halo-north", runner).at(z_amplitude_km=120_000)[0]
    now, in_step = sx.Ephemeris(system, "2030-01-01"), [sx.Constraint("days", 65.624, "end")]
    sx.correct(sx.Itinerary.of_orbit(nrho), ephemeris=now)  # compiles
    for name, work in {
        "pair": lambda: sx.correct(pairs[0].itinerary),
        "lissajous": lambda: sx.lissajous(system, "L2", 15_000, 8000, 6),
        "parking": lambda: sx.from_parking_orbit(sx.grow_tube(halos[0], "stable", 200, 60), "Earth", 200),
        "nrho": lambda: sx.correct(sx.Itinerary.of_orbit(nrho, 10), ephemeris=now, constraints=in_step, manoeuvres=()),
        "sun-earth": lambda: sx.correct(sx.Itinerary.of_orbit(halo, 4), ephemeris=sx.Ephemeris(sun, "2030-01-01")),
    }.items():
        done, seconds = timed(work)
        show(f"{name}: {done.after.days:.1f} days, {done.after.delta_v_mps:.3f} m/s", f"{seconds:.1f} s")
        if name == "pair":
            texts[name] = itineraries_json([side.tube for side in maps], [done.after])
        elif not done.after.ephemeris:
            texts[name] = itinerary_json(done.after)
    for name, text in texts.items() if folder else ():
        (Path(folder) / f"{name}.json").write_text(text)


if __name__ == "__main__":
    main(*sys.argv[1:])

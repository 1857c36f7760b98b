"""Time and peak memory at the usual size and at ten times that, on two threads. Each runs in a process of its own.

python benchmarks/scale.py
"""

import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import separatrix as sx
from measure import peak_gb, show, timed
from separatrix.formats.orbits.jpl import jpl_csv

STUDY = sx.load_study("earth-moon-2.96")
PMAP, WINDOW = STUDY.pmap, STUDY.bounds


def pixels(times, runner, _):
    size = round(1024 * times**0.5), round(512 * times**0.5)
    return f"an image of {size}", partial(sx.convolve, PMAP, WINDOW, size, runner=runner)


def image_returns(times, runner, _):
    return f"an image of {100 * times} returns", partial(sx.convolve, PMAP, WINDOW, returns=100 * times, runner=runner)


def returns(times, runner, _):
    seeds = np.random.default_rng(0).uniform((0.3, -0.5), (0.8, 0.5), (20_000, 2))
    return f"20,000 seeds for {50 * times} returns", partial(PMAP.iterate, seeds, 50 * times, runner=runner)


def segments(times, runner, _):
    orbit = sx.find_orbits(PMAP, (0.6, 1.1, -0.5, 0.5), 1, effort=0.002, runner=runner)["L1-lyapunov"]
    grow = partial(sx.grow_manifold, PMAP, orbit, "stable", sx.Limits(60_000 * times), runner=runner)
    return f"a manifold of {60_000 * times:,} segments", grow


def shifted(manifold, copy):
    """A project stores equal arrays once, so each copy must differ."""
    segments = manifold.segments.copy()
    segments["flight"] += copy
    return replace(manifold, segments=segments)


def project(times, runner, folder):
    result = sx.extract(STUDY.changed(orbits={"effort": 0.02}), runner=runner)
    maps = [result.with_manifolds([shifted(grown, copy) for grown in result.manifolds]) for copy in range(times)]
    sx.save_project(path := folder / "maps.sepx", sx.Project(tuple(maps)))
    return f"opening a project of {path.stat().st_size / 1e6:.0f} MB", partial(sx.open_project, path)


def table(times, runner, folder):
    family = sx.compute_family(PMAP.system, "L1-lyapunov", runner=runner)
    (path := folder / "orbits.csv").write_text(jpl_csv([(family.system, family.rows)] * times))
    return f"reading a table of {len(family) * times:,} orbits", partial(sx.read_jpl, path, runner=runner)


CASES = {case.__name__: case for case in (pixels, image_returns, returns, segments, project, table)}


def main(name=None, times="1"):
    if name is None:
        for name, times in ((name, times) for name in CASES for times in ("1", "10")):
            subprocess.run([sys.executable, __file__, name, times], check=True)
        return
    with sx.Runner.threads(2) as runner, tempfile.TemporaryDirectory() as folder:
        sx.convolve(PMAP, WINDOW, (16, 16))  # loads the kernels
        what, work = CASES[name](int(times), runner, Path(folder))
        show(what, f"{timed(work)[1]:.1f} s, {peak_gb():.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])

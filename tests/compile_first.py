"""Compile the source and the integrators, for the many processes that the tests start."""

import compileall
from pathlib import Path

import separatrix as sx
from separatrix.study.warm_up import compile_kernels

if __name__ == "__main__":
    for folder in ("core", "app"):
        compileall.compile_dir(Path(__file__).parents[1] / folder, quiet=1)
    compile_kernels(sx.Runner())
    system = sx.System.named("earth-moon")
    points = sx.Ephemeris(system, "2030-01-01")
    for model in (points, points.with_forces([sx.LightPressure(10, 1000)]), sx.Bicircular(system)):
        sx.propagate(model, [0.5, 0, 0, 0, 0.5, 0], 0.1)
    sx.find_transfers(system, "earth altitude_km=200", "moon altitude_km=100", 4, effort=0.001)

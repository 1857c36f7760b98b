"""Compute presets stage by stage on two threads, and keep the projects for the other benchmarks.

python benchmarks/extraction.py FOLDER [PRESET ...]
"""

import sys
import time
from pathlib import Path

import separatrix as sx
from measure import peak_gb, show
from separatrix.study.stages import extract_progressively
from separatrix.study.warm_up import compile_kernels


def run(name, folder, runner):
    finished, first, start = (), None, time.perf_counter()
    for result in extract_progressively(sx.load_study(name), runner=runner):
        first = first or time.perf_counter() - start
        if result.finished != finished:
            finished, seconds = result.finished, time.perf_counter() - start
            held = f"{len(result.orbits):,} orbits, {sum(map(len, result.manifolds)):,} segments, {peak_gb():.2f} GB"
            show(f"{name}: {finished[-1]}", f"{seconds:6.1f} s; {held}")
            start = time.perf_counter()
    show(f"{name}: first picture", f"{first:6.1f} s")
    (path := folder / f"{name}.sepx").unlink(missing_ok=True)
    sx.save_project(path, sx.Project((result,)))


def main(folder, *names):
    Path(folder).mkdir(parents=True, exist_ok=True)
    with sx.Runner.threads(2) as runner:
        compile_kernels(runner)
        for name in names or ["earth-moon-2.96"]:
            run(name, Path(folder), runner)


if __name__ == "__main__":
    main(*sys.argv[1:])

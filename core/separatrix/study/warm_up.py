"""Compile every kernel, or load it from the cache, so that no later click has to wait for that."""

from collections.abc import Iterator

import numpy as np

from separatrix.arrays import distinct
from separatrix.maps.planar.images.convolution import MapImage
from separatrix.maps.planar.images.sketch import sketches
from separatrix.maps.planar.manifolds.segment_index import SegmentIndex
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.models.system import System
from separatrix.runner import Runner
from separatrix.study.settings import Study

_COMPILING = "Compiling (first launch only)"


def compile_kernels(runner: Runner) -> None:
    runner.report(_COMPILING, 0.1)
    PoincareMap(System.named("earth-moon"), 3.0).iterate([0.3, 0.0])
    runner.report(_COMPILING, 0.8)
    ends = np.eye(2)[None]
    SegmentIndex(ends).crossings(ends)
    SegmentIndex(ends).near(np.zeros(2), np.ones(2))
    distinct(ends[0], 1.0)


def compile_behind_a_sketch(study: Study, runner: Runner) -> Iterator[MapImage]:
    """The same, but if the integrator is not in the cache, rough pictures of the study's map come first."""
    from separatrix.kernels.cache import is_cached  # numba takes a while to import

    if not is_cached("integrate"):
        yield from sketches(study.pmap, study.bounds, study.image.size, runner.part(0, 0.1, _COMPILING))
    compile_kernels(runner)

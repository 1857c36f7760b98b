"""What the benchmarks share: a clock, the peak memory, and one line for each figure."""

import resource
import sys
import time

import numpy as np


def timed(work, *arguments, **keywords):
    start = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - start


def peak_gb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def show(what, figure):
    print(f"{what:<62} {figure}", flush=True)


def spread(seconds):
    median, high, worst = 1e3 * np.quantile(seconds, [0.5, 0.95, 1])
    return f"median {median:.1f} ms, 95% {high:.1f} ms, worst {worst:.1f} ms, of {len(seconds)}"

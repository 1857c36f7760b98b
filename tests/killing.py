"""Kill an extraction again and again. The tests do it a few times, and benchmarks/kills.py fifty."""

import subprocess
import sys
import time

import separatrix as sx

STUDY = """system = "earth-moon"
jacobi = 3.1
window = [0.7, 1.1, -0.6, 0.6]
max_period = 3
image = { size = [120, 80] }
orbits = { effort = 0.006 }
manifolds = { segments = 3000, skeleton_segments = 200 }
"""


def contents(result):
    """Everything that was computed, to the bit."""
    manifolds = [(grown.label, grown.segments.tobytes(), grown.pending.tobytes()) for grown in result.manifolds]
    orbits, mesh = sx.to_json(result.study.system, result.orbits), result.mesh and result.mesh.windings.tobytes()
    return result.finished, result.featured, result.image.colours.tobytes(), orbits, mesh, manifolds


def killed(study, project, moment):
    """Start an extraction, and kill it at a moment: a number of seconds, or None for the middle of its next save.

    Returns the stages that it reported, or None if it ended first. The project must then hold all of them.
    """
    command = [sys.executable, "-m", "separatrix_app", "extract", study, "-o", project]
    journal, before, start = project.with_name(project.name + "-journal"), stages_in(project), time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        reported = "" if moment else process.stderr.readline()
        while process.poll() is None and not (time.monotonic() - start > moment if moment else journal.exists()):
            time.sleep(0.0002)
        process.kill()
        reported += process.stderr.read()
    stages = [line.partition(" s  ")[2] for line in reported.splitlines()]
    assert {*before, *stages} <= set(stages_in(project)), reported
    return stages if process.returncode else None


def stages_in(project):
    return sx.open_project(project).maps[0].finished if project.exists() else ()

"""Kill an extraction again and again. The tests do it a few times, and benchmarks/kills.py fifty."""

import itertools
import os
import signal
import subprocess
import sys
import threading

import separatrix as sx
from separatrix.store import project_file
from separatrix_app.cli.main import run

_LAST_WORDS = "killed as planned"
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


def killed(study, project, event, count):
    """Run an extraction whose process kills itself at an event, so that no speed of the machine can outrun it.

    `event` is "chunk", as the work's chunk of this `count` comes in; "save", in the middle of the save of this
    `count`, of which the first holds no new stage; or, for the benchmark, "seconds".

    Returns the stages that it reported, or None if it ended first. The project must then hold all of them.
    """
    before = stages_in(project)
    command = [sys.executable, __file__, event, str(count), "extract", study, "-o", project]
    process = subprocess.run(command, capture_output=True, text=True)
    was_killed = process.returncode != 0
    assert not was_killed or _LAST_WORDS in process.stdout, process.stderr
    if was_killed and event == "save" and count > 1:
        assert project.with_name(project.name + "-journal").exists()
    stages = [line.partition(" s  ")[2] for line in process.stderr.splitlines()]
    assert {*before, *stages} <= set(stages_in(project)), process.stderr
    return stages if was_killed else None


def stages_in(project):
    return sx.open_project(project).maps[0].finished if project.exists() else ()


def _die():
    print(_LAST_WORDS, flush=True)
    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))  # on Windows, SIGTERM is as abrupt


def _die_at_chunk(count):
    chunks, mapped = itertools.count(1), sx.Runner.map

    def counted(*arguments):
        for result in mapped(*arguments):
            if next(chunks) == count:
                _die()
            yield result

    sx.Runner.map = counted


def _die_in_save(count):
    saves, write = itertools.count(1), project_file.write_archive

    def half_done(connection, *arguments):
        if next(saves) != count:
            return write(connection, *arguments)
        connection.exec_driver_sql("PRAGMA cache_size = 1")  # so that the new pages reach the file before the commit
        write(connection, *arguments)
        return _die()

    project_file.write_archive = half_done


def _die_after_seconds(seconds):
    timer = threading.Timer(seconds, _die)
    timer.daemon = True
    timer.start()


if __name__ == "__main__":
    event, count, *arguments = sys.argv[1:]
    {"chunk": _die_at_chunk, "save": _die_in_save, "seconds": _die_after_seconds}[event](float(count))
    sys.exit(run(arguments))

"""Kill extractions at random moments, resume each to its end, and compare it with an unbroken run.

python benchmarks/kills.py [KILLS]
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import separatrix as sx
from killing import STUDY, contents, killed, stages_in
from measure import show, timed


def main(wanted=50):
    rng, held, runs, in_saves = random.Random(0), Counter(), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        (study := Path(folder) / "study.toml").write_text(STUDY)
        unbroken = contents(sx.extract(sx.load_study(study)))
        _, seconds = timed(killed, study, Path(folder) / "timed.sepx", "seconds", 1e6)
        while held.total() < int(wanted):
            project = Path(folder) / f"{(runs := runs + 1)}.sepx"
            while True:
                event, count = ("save", 3) if rng.random() < 0.25 else ("seconds", rng.uniform(0, seconds))
                if killed(study, project, event, count) is None:
                    break
                held[len(stages_in(project))] += 1
                in_saves += event == "save"
            assert contents(sx.open_project(project).maps[0]) == unbroken
    show(f"{held.total()} kills in {runs} runs, {in_saves} of them in a save", "all equal to the unbroken run")
    show("kills, by the stages that had been finished", dict(sorted(held.items())))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""How often a default search finds the best transfer known, on questions that need no reference.

python benchmarks/transfer_recall.py FOLDER [FIRST LAST [WORKERS]]    runs those questions, and reports on all in FOLDER

Each question is asked forward and mirrored, with three seeds each: all six have the same true answer. One with an entry
has no mirror, and gets six seeds. The best known is the least of those, and of one more search that goes on from the
cheapest with twice the effort. Questions 0 to 19 served for tuning; 20 to 39 are the ones to report.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

import separatrix as sx
from measure import show
from separatrix.formats.transfer_json import transfers_json
from transfer_questions import LOW_EARTH_ORBIT, question

QUESTIONS, TUNED, SEEDS = 40, 20, 3
WITHIN = 0.02
AS_GOOD_AS_FREE = 1e-4  # Hill speeds: 2 cm/s at the Moon. Beside a transfer that is free, 2% would be nothing


def searched(asked, runner, **options):
    system = sx.System.named(asked.system)
    model = sx.Bicircular(system) if asked.with_the_sun else sx.CR3BP(system)
    ends = [sx.end_point(text, system) for text in (asked.departure, asked.arrival)]
    moments = [time.perf_counter()]
    found = sx.find_transfers(
        model, *ends, asked.days, runner, report=lambda _: moments.append(time.perf_counter()), **options
    )
    moments.append(time.perf_counter())
    record = {"mps": None, "launch_mps": 0.0, "first_s": moments[1] - moments[0], "seconds": moments[-1] - moments[0]}
    if found:
        burns = found[0].manoeuvres_mps
        launch = {asked.departure: burns[0], asked.arrival: burns[-1]}.get(LOW_EARTH_ORBIT, 0.0)
        record |= {"mps": found[0].delta_v_mps, "launch_mps": launch, "times_found": found.evidence.times_found}
    return record, found, model


def run(number, folder, runner):
    asked = question(number)
    ways = [(asked, seed) for seed in range(SEEDS)] + [(asked.mirrored or asked, SEEDS + seed) for seed in range(SEEDS)]
    runs = [searched(way, runner, seed=seed) for way, seed in ways]
    best = min(range(len(runs)), key=lambda index: runs[index][0]["mps"] or np.inf)
    deeper, found, model = searched(ways[best][0], runner, seed=2 * SEEDS, effort=2, start_from=runs[best][1])
    (folder / f"{number:02}-transfers.json").write_text(transfers_json(model, found))
    record = {"number": number, "question": asked, "runs": [run[0] for run in runs], "deeper": deeper}
    (folder / f"{number:02}-runs.json").write_text(json.dumps(record))


def successes(record):
    """For each run, whether it is near enough to the best known. A burn from a low Earth orbit does not count."""
    system = sx.System.named(record["question"][0])
    best = min([*record["runs"], record["deeper"]], key=lambda run: run["mps"] or np.inf)
    if best["mps"] is None:
        return [False] * len(record["runs"])
    margin = max(WITHIN * (best["mps"] - best["launch_mps"]), AS_GOOD_AS_FREE * system.hill_radius * system.speed_mps)
    return [run["mps"] is not None and run["mps"] <= best["mps"] + margin for run in record["runs"]]


def report(records, title):
    for record in records:
        costs = " ".join(f"{run['mps'] or np.nan:.5g}" for run in [*record["runs"], record["deeper"]])
        seconds = np.mean([run["seconds"] for run in record["runs"]])
        show(f"{record['number']} {record['question'][0]}: {sum(successes(record))} of 6, {seconds:.0f} s", costs)
    runs = [run for record in records for run in record["runs"]]
    good = [success for record in records for success in successes(record)]
    show(f"{title}: runs within {WITHIN:.0%} of the best known", f"{sum(good)} of {len(good)}")
    for key, name in (("seconds", "a search"), ("first_s", "its first results")):
        median, worst = np.quantile([run[key] for run in runs], [0.5, 1])
        show(f"  {name}", f"median {median:.1f} s, worst {worst:.1f} s")


def main(folder, first=0, last=QUESTIONS - 1, workers=2):
    folder = Path(folder)
    folder.mkdir(exist_ok=True)
    with sx.Runner.threads(int(workers)) as runner:
        searched(question(0), runner, effort=0.001)  # loads the kernels
        for number in range(int(first), int(last) + 1):
            if not (folder / f"{number:02}-runs.json").exists():
                run(number, folder, runner)
    records = [json.loads(path.read_text()) for path in sorted(folder.glob("*-runs.json"))]
    for title, tuned in (("Tuned on", True), ("Not tuned on", False)):
        if chosen := [record for record in records if (record["number"] < TUNED) == tuned]:
            report(chosen, title)


if __name__ == "__main__":
    main(*sys.argv[1:])

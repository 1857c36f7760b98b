import json
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

import separatrix as sx
import with_orekit

settings.register_profile("quick", max_examples=12, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """With two processes, one takes the window's tests and the other the rest, so that few fixtures are made twice."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group("window" if item.path.parent.name in ("app", "scene") else "library"))


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SEPARATRIX_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def runner():
    with sx.Runner.threads(2) as threads:
        yield threads


@pytest.fixture(scope="session")
def extracted(runner, tmp_path_factory, worker_id):
    """Extracts a study once for all processes of a run. A pickle carries it, since project files are under test."""
    own = tmp_path_factory.getbasetemp()
    folder = own if worker_id == "master" else own.parent

    def extract(name, study):
        path = folder / f"{name}.pickle"
        with FileLock(f"{path}.lock"):
            if not path.exists():
                path.write_bytes(pickle.dumps(sx.extract(study, runner=runner)))
        return pickle.loads(path.read_bytes())

    return extract


@pytest.fixture(scope="session")
def pmap():
    return sx.load_study("earth-moon-2.96").pmap


@pytest.fixture(scope="session")
def earth_moon(pmap):
    """With the constants of Schlei's and the planning paper's examples."""
    return pmap.system


@pytest.fixture(scope="session")
def result(extracted):
    """The default study, with a short search and a thin skeleton."""
    study = sx.load_study("earth-moon-2.96").changed(orbits={"effort": 0.03}, manifolds={"skeleton_segments": 300})
    return extracted("result", study)


@pytest.fixture(scope="session")
def enceladus(extracted):
    study = sx.load_study("saturn-enceladus")
    return extracted(
        "enceladus",
        study.changed(image={"size": (256, 128)}, orbits={"effort": 0.01}, manifolds={"skeleton_segments": 0}),
    )


@pytest.fixture(scope="session")
def manifolds(result):
    """Of the L1 orbit and the period-3 DRO, by name and kind."""
    return {(grown.orbit.name, grown.kind): grown for grown in result.manifolds if grown.orbit.id in result.featured}


@pytest.fixture
def project_path(result, tmp_path):
    sx.save_project(tmp_path / "earth moön.sepx", sx.Project((result,)))
    return tmp_path / "earth moön.sepx"


@pytest.fixture
def reference_orbits():
    def read(name):
        if not (path := SHARED / "reference" / f"{name}-orbits.json").is_file():
            pytest.skip("the reference lists are not part of the project")
        return json.loads(path.read_text())["orbits"]

    return read


@pytest.fixture
def jpl_folder():
    if not (folder := SHARED / "reference" / "jpl").is_dir():
        pytest.skip("JPL's files are not part of the project")
    return folder


@pytest.fixture(scope="session")
def shared_file():
    """The path of a file that is kept outside the project."""

    def find(name):
        if not (SHARED / name).is_file():
            pytest.skip(f"{name} is not part of the project")
        return SHARED / name

    return find


@pytest.fixture(scope="session")
def orekit():
    """Calls a function of with_orekit.py. The JVM has its own process, since it takes over the signals of any."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), with_orekit.start) as pool:
        yield lambda function, *arguments: pool.submit(with_orekit.call, function, *arguments).result()


@pytest.fixture(scope="session")
def family(runner):
    @cache
    def computed(name, system="earth-moon"):
        return sx.compute_family(sx.System.named(system), name, 60, runner=runner)

    return computed


@pytest.fixture(scope="session")
def halos(family):
    """About L1 and L2, at one energy."""
    return [max(family(f"L{k}-halo-north").at(jacobi=3.1), key=lambda halo: halo.stability_index) for k in (1, 2)]


@pytest.fixture(scope="session")
def ascent(halos):
    return sx.from_parking_orbit(sx.grow_tube(halos[0], "stable", 200, 60), "Earth", 200)


@pytest.fixture(scope="session")
def transfer(manifolds):
    ends = manifolds["L1-lyapunov", "unstable"], manifolds["DRO-p3", "stable"]
    (arc,), itinerary = sx.connections(*ends, limit=1, min_altitude_km=0), sx.Itinerary("transfer")
    for leg in (sx.Leg.on_orbit(arc.origin), sx.Leg.on_arc(arc), sx.Leg.on_orbit(arc.destination, 2)):
        itinerary = itinerary.appended(leg)
    return itinerary


@pytest.fixture(scope="session")
def perigees(extracted):
    """Morimitsu's periapsis map, with the manifolds of its 3:1 saddle."""
    study = sx.load_study("earth-moon-periapsis").changed(
        max_period=4,
        image={"size": (160, 80), "returns": 40},
        orbits={"effort": 0.002},
        manifolds={"segments": 5000, "skeleton_segments": 0},
    )
    return extracted("perigees", study)


@pytest.fixture(scope="session")
def nrho(family):
    """The Gateway's orbit."""
    return family("L2-halo-south").at(period_days=6.5624)[0]


@pytest.fixture(scope="session")
def to_the_nrho(nrho, runner):
    return sx.find_transfers(nrho.system, "earth altitude_km=200", nrho, 6, runner, effort=0.1)


@pytest.fixture(scope="session")
def jpl():
    """The Earth and the Moon with JPL's constants."""
    return sx.System.named("earth-moon")


@pytest.fixture(scope="session")
def sortie_legs(to_the_nrho, nrho, runner):
    """From the Earth to the NRHO, down to a low polar orbit, back up, and home to an entry."""
    polar, entry = sx.CircularOrbit("Moon", 100, 90), sx.Entry("Earth", 120, -6)
    ways = (nrho, polar, 0.5), (polar, nrho, 0.5), (nrho, entry, 6.5)
    return to_the_nrho[0], *(sx.find_transfers(nrho.system, *way, runner, effort=0.02)[0] for way in ways)


@pytest.fixture(scope="session")
def sortie(sortie_legs, nrho):
    """Corrected, with three revolutions of the NRHO on the way out. The corrector adds the two other stays."""
    design = sortie_legs[0].itinerary.appended(sx.Leg.on_orbit(nrho, 3))
    for transfer in sortie_legs[1:]:
        design = design.appended(transfer)
    return sx.correct(design).after

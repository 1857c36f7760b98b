"""Kills, full disks, read-only folders, second processes and a damaged cache."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from llvmlite import binding

import separatrix as sx
from killing import STUDY, contents, killed
from separatrix.store import database, project_file
from separatrix.store.project_file import ProjectFile
from separatrix_app.cli.main import run

posix = pytest.mark.skipif(os.name != "posix", reason="it limits the process in the POSIX way")
FIXTURES = Path(__file__).with_name("fixtures")
NOBODY = 65534


def stocked(folder):
    """With a project and a catalog. They do not get the permissions that the checkout has."""
    shutil.copyfile(FIXTURES / "format-1.sepx", folder / "p.sepx")
    shutil.copyfile(FIXTURES / "format-1.sqlite", folder / "catalog.sqlite")
    return folder


@pytest.fixture
def folder(tmp_path_factory):
    return stocked(tmp_path_factory.mktemp("stocked"))


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def writers(folder):
    """Each way of writing, with more to write than there is."""
    file, catalog = ProjectFile(folder / "p.sepx"), sx.Catalog(folder / "catalog.sqlite")
    project, family = file.read(), catalog.stored(sx.System.named("earth-moon"), "L1-lyapunov")
    larger = project.with_result("noise", np.random.default_rng(0).random(50_000))
    return [
        lambda: file.write(larger),
        lambda: sx.save_project(folder / "p.sepx", larger),
        lambda: catalog.add(replace(family, name="more", rows=family.rows.repeat(300))),
        lambda: sx.export(folder / "t.csv", sx.Itinerary.of_orbit(family[3], 40)),
    ]


def test_a_killed_extraction_resumes_to_the_result_of_an_unbroken_one(tmp_path):
    (study := tmp_path / "study.toml").write_text(STUDY)
    unbroken, project = contents(sx.extract(sx.load_study(study))), tmp_path / "p.sepx"
    assert killed(study, project, "save", 3) == ["image"]
    assert killed(study, project, "chunk", 5) == []
    assert killed(study, project, "save", 4) == ["first orbits", "featured manifolds"]
    assert killed(study, project, "save", 3) == ["first skeleton"]
    assert run(["extract", str(study), "-o", str(project)]) == 0
    assert contents(sx.open_project(project).maps[0]) == unbroken


@contextmanager
def files_limited_to(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@posix
def test_a_disk_with_no_room_is_named_and_the_earlier_files_stay(folder):
    before = files_in(folder)
    for write in writers(folder):
        with (
            pytest.raises(sx.InputError, match=r"cannot write .*/(p|catalog|t)\..*(full|too large)"),
            files_limited_to(max(map(len, before.values()))),
        ):
            write()
        assert files_in(folder) == before


@pytest.fixture
def public_folder():
    """One that every user can reach. Root's own temporary folder may be private."""
    with tempfile.TemporaryDirectory(dir=None if os.geteuid() else "/tmp") as name:
        yield Path(name)


@contextmanager
def read_only(folder):
    """All in the folder can be read, and nothing written. Root may write anywhere, so it becomes another user."""
    paths, user = [folder, *folder.rglob("*")], os.geteuid()
    for path in paths:
        path.chmod(0o555 if path.is_dir() else 0o644)
    try:
        os.seteuid(user or NOBODY)
        yield
    finally:
        os.seteuid(user)
        for path in paths:
            path.chmod(0o755 if path.is_dir() else 0o644)


@posix
def test_a_read_only_folder_is_named_and_can_still_be_read(public_folder, folder, monkeypatch):
    def read(place):
        return sx.open_project(place / "p.sepx").maps and sx.Catalog(place / "catalog.sqlite").entries()

    # Another user may be unable to read the checkout or Python itself. So a rehearsal loads all code beforehand, and
    # the migrations, which are read anew at each use, are taken from a copy.
    for write in writers(folder):
        write()
    assert read(folder)
    shutil.copytree(Path(database.__file__).with_name("migrations"), public_folder / "migrations")
    monkeypatch.setattr(database, "__file__", str(public_folder / "database.py"))

    (place := public_folder / "work").mkdir()
    before, writes = files_in(stocked(place)), writers(place)
    with read_only(public_folder):
        for write in writes:
            with pytest.raises(sx.InputError, match="read-only"):
                write()
        assert read(place)
    assert files_in(place) == before


def test_a_second_process_is_told_to_wait(folder, monkeypatch):
    before, (*_, add, _) = files_in(folder), writers(folder)
    with ProjectFile(folder / "p.sepx").reserved():
        command = [sys.executable, "-m", "separatrix_app", "extract", "earth-moon-3.2", "-o", folder / "p.sepx"]
        second = subprocess.run(command, capture_output=True, text=True)
        monkeypatch.setattr(project_file, "_PATIENCE_S", 0.01)
        with pytest.raises(sx.InputError, match="another process"):
            sx.save_project(folder / "p.sepx", sx.Project())
    assert second.returncode == 2 and "another process is writing p.sepx" in second.stderr
    monkeypatch.setattr(database, "_PATIENCE_S", 0.01)
    with closing(sqlite3.connect(folder / "catalog.sqlite")) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(sx.InputError, match="another process is using it"):
            add()
    assert files_in(folder) == before


def test_the_journal_of_a_killed_save_is_not_played_into_a_new_project(folder):
    crash = "c = sqlite3.connect('p.sepx'); c.execute('PRAGMA cache_size = 1'); c.execute('DELETE FROM manifolds')"
    subprocess.run([sys.executable, "-c", f"import os, sqlite3; {crash}; os._exit(1)"], cwd=folder)
    assert (folder / "p.sepx-journal").exists()
    sx.save_project(folder / "p.sepx", sx.Project(itineraries=(sx.Itinerary("new"),)))
    assert [own.name for own in sx.open_project(folder / "p.sepx").itineraries] == ["new"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: data[:63] + b"\x09" + data[64:], "newer Separatrix"),
        (lambda _: (FIXTURES / "format-1.sepx").read_bytes(), "not a Separatrix catalog"),
    ],
)
def test_a_catalog_that_cannot_be_read_is_not_written_either(folder, damage, cause):
    (*_, add, _), path = writers(folder), folder / "catalog.sqlite"
    path.write_bytes(damaged := damage(path.read_bytes()))
    for use in (sx.Catalog(path).entries, add):
        with pytest.raises(sx.InputError, match=cause):
            use()
    assert path.read_bytes() == damaged


def launch(cache, **settings):
    """Call a kernel in a new process. Returns its result, and how many times it was found in the cache, as text."""
    script = (
        "import numpy as np; from separatrix.kernels.apses import apsis_radii as f;"
        "print(f(0.99, 3.1, 1.0, np.ones(1), np.full(1, 0.5))[0], sum(f.stats.cache_hits.values()))"
    )
    environment = os.environ | {"SEPARATRIX_CACHE": str(cache), **settings}
    return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).split()


def test_a_damaged_or_unwritable_cache_costs_only_a_recompile(tmp_path):
    radius, hits = launch(tmp_path)
    (entry,) = tmp_path.rglob("*.bin")
    entry.write_bytes(entry.read_bytes()[:3000] + bytes(8) + entry.read_bytes()[3008:])
    assert hits == "0" and [launch(own) for own in (tmp_path, tmp_path, entry)] == [[radius, n] for n in "010"]


def test_the_cache_keeps_the_code_of_each_processor_apart(tmp_path):
    """A home folder may be shared by machines of which one lacks the other's instructions."""
    own = {
        "NUMBA_CPU_NAME": binding.get_host_cpu_name(),
        "NUMBA_CPU_FEATURES": binding.get_host_cpu_features().flatten(),
    }
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    assert [launch(tmp_path, **processor)[1] for processor in (own, generic, own)] == ["0", "0", "1"]
    assert len(list(tmp_path.rglob("*.bin"))) == 2

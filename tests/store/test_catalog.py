import csv
import io
import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import judge
import separatrix as sx
from separatrix.formats.orbits.jpl import jpl_csv
from separatrix.store import catalog as module
from separatrix_app.cli.main import run

EARTH_MOON = sx.System.named("earth-moon")
QUERY = ["catalog", "query", "--system", "earth-moon"]


@pytest.fixture(scope="module")
def lyapunov():
    return sx.compute_family(EARTH_MOON, "L1-lyapunov", 150)


@pytest.fixture
def catalog(lyapunov):
    sx.Catalog().add(lyapunov)
    return sx.Catalog()


@pytest.fixture
def table(lyapunov):
    return jpl_csv([(EARTH_MOON, lyapunov.rows[5:60:5])])


def test_a_family_comes_back_whole_and_other_tools_can_read_it(catalog, lyapunov):
    again = catalog.family(EARTH_MOON, "l1-LYAPUNOV")
    np.testing.assert_array_equal(again.rows, lyapunov.rows)
    np.testing.assert_array_equal(again[7].nodes, lyapunov[7].nodes)
    assert (again.bifurcations, again.begins, again.ends) == (lyapunov.bifurcations, lyapunov.begins, lyapunov.ends)
    with closing(sqlite3.connect(catalog.path)) as other:
        row = other.execute("SELECT mu, body_2, family, period FROM orbits WHERE number = 7").fetchone()
    assert row == (EARTH_MOON.mu, "Moon", "L1-lyapunov", lyapunov[7].period)


def test_ranges_pick_the_same_rows_as_numpy_and_systems_stay_apart(catalog, lyapunov, earth_moon):
    rows = lyapunov.rows
    (found,) = catalog.query(
        EARTH_MOON, jacobi=(2.9, 3.1), stability_index=(None, 200), altitude_p2_km=(0, None)
    ).values()
    wanted = (np.abs(rows["jacobi"] - 3) <= 0.1) & (rows["stability_index"] <= 200) & (rows["altitude_p2_km"] >= 0)
    assert len(found) > 5
    np.testing.assert_array_equal(found, rows[wanted])
    assert catalog.query(earth_moon) == catalog.query(family="x' OR '1'='1") == {}
    with pytest.raises(sx.InputError, match="lower number"):
        catalog.query(jacobi=(3.1, 3.0))


def test_a_build_goes_on_where_it_was_interrupted(monkeypatch, runner):
    names = ("L1-lyapunov", "L1-axial", "L2-lyapunov", "L3-lyapunov")
    monkeypatch.setattr(module, "FAMILIES", names)
    building = sx.Catalog().build([EARTH_MOON], 20, runner)
    first = next(building).name
    building.close()
    assert sorted([first, *(family.name for family in sx.Catalog().build([EARTH_MOON], 20, runner))]) == sorted(names)
    assert all(entry.members >= 20 for entry in sx.Catalog().entries())


def test_a_failed_or_outdated_family_is_computed_again(lyapunov):
    catalog = sx.Catalog()
    for spoiled in (replace(lyapunov, rows=lyapunov.rows[:3], algorithm=1), sx.Family(EARTH_MOON, lyapunov.name)):
        catalog.add(spoiled)
        assert [entry.stale for entry in catalog.entries()] == [True]
        assert len(catalog.family(EARTH_MOON, lyapunov.name)) >= 1000
        assert [entry.stale for entry in catalog.entries()] == [False]


def test_a_user_removes_a_family_and_no_other(catalog, lyapunov, capsys):
    catalog.add(replace(lyapunov, source="mine.csv", curve=None))
    remove = ["catalog", "remove", "--system", "earth-moon", "--family", "l1-lyapunov"]
    assert run(remove) == 0
    assert [entry.source for entry in catalog.entries()] == ["mine.csv"]
    assert run(remove) == 2
    assert "name one of its sources: mine.csv" in capsys.readouterr().err
    assert run([*remove, "--source", "mine.csv"]) == 0
    assert catalog.entries() == []
    assert catalog.query(imported=True) == {}


def test_a_bare_build_is_of_jpls_seven_systems(monkeypatch):
    asked = []
    monkeypatch.setattr(sx.Catalog, "build", lambda self, systems, *_: asked.extend(systems) or [])
    assert run(["catalog", "build"]) == 0
    assert len(asked) == 7 < len(sx.System.names())


def test_members_under_a_surface_say_so_in_every_listing(catalog, capsys):
    assert run([*QUERY, "--family", "L1-lyapunov", "--altitude-range", "-inf", "0"]) == 0
    printed = capsys.readouterr()
    assert all("under" in line for line in printed.out.splitlines()[1:])
    assert "pass under a surface" in printed.err


def test_a_project_is_not_taken_for_a_catalog(project_path):
    with pytest.raises(sx.InputError, match="not a Separatrix catalog"):
        sx.Catalog(project_path).entries()


def test_the_query_command_writes_true_orbits_at_the_exact_c(catalog, capsys):
    assert run([*QUERY, "--family", "l1-lyapunov", "--jacobi", "3.05", "--json"]) == 0
    (orbit,) = json.loads(capsys.readouterr().out)["orbits"]
    assert orbit["jacobi"] == pytest.approx(3.05, abs=1e-12)
    assert judge.worst_gap(EARTH_MOON.mu, orbit["nodes"]) < 1e-8
    assert run([*QUERY, "--stability-range", "500", "inf", "--csv"]) == 0
    assert min(float(row["Stability index  "]) for row in csv.DictReader(io.StringIO(capsys.readouterr().out))) >= 500
    assert run(["catalog", "summary"]) == 0
    assert "it runs into Earth" in capsys.readouterr().out
    assert run([*QUERY, "--family", "L1-lyapunow"]) == 2
    assert "did you mean 'L1-lyapunov'" in capsys.readouterr().err


SAVED = {
    "as downloaded": lambda text: text.encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "continental": lambda text: text.replace('"', "").replace(",", ";").replace(".", ",").encode("cp1252"),
    "titled": lambda text: f"Lyapunov orbits, né 2024\n\n{text.upper()}\n,,,\n\n".encode("utf-8-sig"),
    "tabs": lambda text: text.replace(",", "\t").replace("\n", "\r").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(table, lyapunov, tmp_path, way):
    (tmp_path / "lyapunov_L1.csv").write_bytes(SAVED[way](table))
    read = sx.read_jpl(tmp_path / "lyapunov_L1.csv")
    assert (read.system, read.name) == (EARTH_MOON, "L1-lyapunov")
    assert jpl_csv([(read.system, read.rows)]) == table
    np.testing.assert_allclose(read.rows["y_amplitude_km"], lyapunov.rows["y_amplitude_km"][5:60:5], rtol=1e-6)
    assert judge.worst_gap(EARTH_MOON.mu, read[3].nodes) < 1e-8


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-60], "line 12 has"),
        (lambda text: text.replace('"0.0"', '"n/a"', 1), "line 2: 'n/a'"),
        (lambda text: text.replace("Period", "Length"), "no column for period"),
        (lambda text: text.replace(repr(EARTH_MOON.mu), "0.02"), "does not have its C"),
        (lambda text: '{"fields": []}', "lacks|no column"),
        (lambda text: '// saved today\n{"fields": []}', "line 1 is not valid JSON"),
    ],
)
def test_a_damaged_table_is_refused_with_its_cause(table, tmp_path, damage, cause):
    (tmp_path / "orbits.csv").write_text(damage(table))
    with pytest.raises(sx.InputError, match=cause):
        sx.read_jpl(tmp_path / "orbits.csv")


def test_imports_never_mix_with_another_mu_computed_rows_or_each_other(catalog, lyapunov, table, tmp_path, capsys):
    (path := tmp_path / "periodic_orbits.csv").write_text(table)
    assert run(["catalog", "import", str(path), "--system", "jupiter-europa"]) == 2
    assert "never mixed" in capsys.readouterr().err
    for text in (table, table, "\n".join(table.splitlines()[:4])):
        path.write_text(text)
        assert run(["catalog", "import", str(path), "--family", "L1-lyapunov"]) == 0
    assert [len(rows) for rows in catalog.query(EARTH_MOON, imported=True).values()] == [11, 3]
    assert [len(rows) for rows in catalog.query(EARTH_MOON).values()] == [len(lyapunov)]


def test_a_catalog_that_is_just_being_started_reads_as_empty(tmp_path):
    with closing(sqlite3.connect(tmp_path / "catalog.sqlite")) as database:
        database.execute("PRAGMA auto_vacuum = FULL")
    assert (tmp_path / "catalog.sqlite").stat().st_size
    assert sx.Catalog(tmp_path / "catalog.sqlite").entries() == []

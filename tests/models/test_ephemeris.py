import json
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
import spiceypy

import judge
import separatrix as sx
from separatrix.formats.exports.tables import itinerary_json
from separatrix.models.constants import catalog_systems
from separatrix.models.real.solar_system import body_named


def assert_real(itinerary):
    """Each leg, flown again from the exported numbers, ends within 1 m and 1 mm/s of the next."""
    written = json.loads(itinerary_json(itinerary))
    bodies = [(body["naif_code"], body["gm_km3_s2"]) for body in written["bodies"]]
    epoch = (datetime.fromisoformat(written["epoch"]) - datetime(2000, 1, 1, 12)).total_seconds()
    assert len(bodies) == 10 and written["continuous"]
    for start, end in (pair for segment in written["segments"] for pair in pairwise(np.array(segment))):
        miss = judge.real_flight(bodies, epoch + 86400 * start[0], start[1:], 86400 * (end[0] - start[0])) - end[1:]
        assert np.linalg.norm(miss[:3]) < 1e-3 and np.linalg.norm(miss[3:]) < 1e-6


def test_ten_revolutions_of_the_nrho(family, tmp_path):
    (nrho,) = family("L2-halo-south").at(period_days=6.5624)
    options = {"constraints": [sx.Constraint("days", 65.624, "end")], "manoeuvres": ()}
    real = sx.correct(
        sx.Itinerary.of_orbit(nrho, 10), ephemeris=sx.Ephemeris(nrho.system, "2030-01-01"), **options
    ).after
    assert_real(real)
    radii = real.paths()[0].altitudes_km[:, 1] + 1737.1
    low = (radii[1:-1] < radii[:-2]) & (radii[1:-1] <= radii[2:]) & (radii[1:-1] < 10_000)
    perilunes = radii[1:-1][low]
    assert len(perilunes) == 10 and np.mean(perilunes) == pytest.approx(3366, abs=200)  # NASA's Gateway reference
    assert np.diff(real.paths()[0].times[1:-1][low]).mean() * nrho.system.time_days == pytest.approx(6.5624, abs=0.05)
    sx.save_project(tmp_path / "real.sepx", sx.Project((), (real,)))
    assert itinerary_json(sx.open_project(tmp_path / "real.sepx").itineraries[0]) == itinerary_json(real)


def test_a_sun_earth_halo_with_its_epoch_free_within_bounds(family):
    (halo, *_) = family("L1-halo-north", "sun-earth").at(z_amplitude_km=120_000)
    window = [sx.Constraint("epoch", ("2030-01-03 TDB", "2030-02-01"))]
    done = sx.correct(
        sx.Itinerary.of_orbit(halo, 2), constraints=window, ephemeris=sx.Ephemeris(halo.system, "2030-01-01")
    )
    assert_real(done.after)
    assert done.after.delta_v_mps == 0 and done.after.days / 2 == pytest.approx(178, abs=1)  # as SOHO's
    assert -1e-3 < done.after.ephemeris.epoch_s - 10959.5 * 86400 < 29 * 86400


def test_an_earth_moon_connection_needs_no_manoeuvre(transfer):
    design = sx.Itinerary(
        "", (*transfer.legs[:2], transfer.legs[2].trimmed(transfer.legs[2].start, transfer.legs[2].start + 3))
    )
    done = sx.correct(design, ephemeris=sx.Ephemeris(design.system, "2030-01-01"))
    assert_real(done.after)
    assert done.after.delta_v_mps == 0 and max(done.shifts_km) < 30_000


def test_a_users_kernel_of_a_circular_europa_gives_back_the_cr3bp(family, tmp_path):
    halo = family("L1-halo-north", "jupiter-europa")[10]
    system, start, interval = halo.system, 9e8, 20_000.0
    handle, places = (
        spiceypy.spkopn(path := str(tmp_path / "europa.bsp"), "circles", 0),
        np.cos(np.linspace(0, np.pi, 12)),
    )
    for code, radius in ((502, 1 - system.mu), (599, -system.mu)):
        angles = interval * (np.arange(40) + 0.5 * (places[:, None] + 1)) / system.time_s
        circle = (
            radius * system.length_km * np.stack([np.cos(angles), 0.8 * np.sin(angles), 0.6 * np.sin(angles)], axis=2)
        )
        terms = np.polynomial.chebyshev.chebfit(places, circle.reshape(12, -1), 11).T.ravel()
        spiceypy.spkw02(
            handle, code, 5, "J2000", start, start + 40 * interval, "circle", interval, 40, 11, terms, start
        )
    spiceypy.spkcls(handle)
    design = sx.Itinerary.of_orbit(halo, 2)
    done = sx.correct(design, ephemeris=sx.Ephemeris(system, start + 50_000, [path], bodies=()))
    assert max(done.shifts_km) < 1 and done.after.days == pytest.approx(design.days, rel=1e-4)
    with pytest.raises(sx.InputError, match=r"Europa is not in the kernels \(DE421\)"):
        sx.correct(design, ephemeris=sx.Ephemeris(system, "2030-01-01"))
    with pytest.raises(sx.InputError, match=r"have Europa from 2028-07-09 to 2028-07-18, not on 2030-01-01"):
        sx.correct(design, ephemeris=sx.Ephemeris(system, "2030-01-01T12:00", [path]))


def test_an_epoch_or_file_that_cannot_serve_is_named(halos, tmp_path):
    design, system = sx.Itinerary.of_orbit(halos[0]), halos[0].system
    with pytest.raises(sx.InputError, match="to 2053-10-09, and the flight runs past that"):
        sx.correct(design, ephemeris=sx.Ephemeris(system, "2053-10-05"))
    with open(judge.DE421, "rb") as whole:  # noqa: PTH123
        contents = {"text.bsp": b"no kernel" * 500, "empty.bsp": b"", "cut.bsp": whole.read(100_000)}
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(sx.InputError, match=f"{name} is not an SPK file"):
            sx.correct(design, ephemeris=sx.Ephemeris(system, "2030-01-01", [tmp_path / name]))
    with pytest.raises(sx.InputError, match="unknown body of the ephemeris 'P1'"):
        sx.Ephemeris(sx.System(0.01, 1e5, 1e5), "2030-01-01")


@pytest.mark.parametrize("name", [name for name in catalog_systems() if name != "sun-earth"])
def test_the_masses_agree_with_the_catalogs_mass_ratios(name):
    system = sx.System.named(name)
    large, small = (body_named(body).gm for body in system.bodies)
    assert small / (large + small) == pytest.approx(system.mu, rel=0.03 if "phobos" in name else 3e-4)

import math

import numpy as np
import pytest
import spiceypy

import judge
import separatrix as sx
from conftest import SHARED
from separatrix.models.real.solar_system import body_named, kernels_at
from separatrix.models.time import seconds_of

# Sidereal periods in days, from NASA's planetary fact sheets. They are not among the product's constants.
PERIODS = {
    "sun-mercury": 87.969,
    "sun-venus": 224.701,
    "sun-jupiter": 4332.589,
    "sun-saturn": 10759.22,
    "sun-uranus": 30685.4,
    "sun-neptune": 60189.0,
    "sun-pluto": 90560.0,
    "earth-moon-mean": 27.3217,
    "mars-deimos": 1.26244,
    "jupiter-io": 1.769138,
    "jupiter-ganymede": 7.154553,
    "jupiter-callisto": 16.689017,
    "saturn-mimas": 0.9424218,
    "saturn-tethys": 1.887802,
    "saturn-dione": 2.736915,
    "saturn-rhea": 4.517500,
    "saturn-iapetus": 79.330183,
    "uranus-miranda": 1.413479,
    "uranus-ariel": 2.520379,
    "uranus-umbriel": 4.144176,
    "uranus-titania": 8.705867,
    "uranus-oberon": 13.463234,
    "neptune-triton": 5.876854,
    "pluto-charon": 6.3872,
}


def test_each_derived_system_turns_in_its_published_period():
    assert set(sx.System.names()[7:]) == set(PERIODS)
    for name, days in PERIODS.items():
        # The Sun slows the Moon, and Saturn's bulge hurries Mimas, by about 0.1%.
        assert math.tau * sx.System.named(name).time_days == pytest.approx(days, rel=1.5e-3), name


def test_mass_ratios_are_the_published_ones():
    assert sx.System.named("Sun–Jupiter").mu == pytest.approx(1 / 1048.348644, rel=1e-6)  # IAU 2009
    assert sx.System.named("pluto charon").mu == pytest.approx(0.1218 / 1.1218, rel=1e-3)  # Stern et al. 2015
    mean = sx.System.named("earth-moon-mean")
    assert (mean.mu, mean.length_km, round(mean.time_s)) == (sx.System.named("earth-moon").mu, 384400, 375190)


def test_a_system_of_ones_own_is_the_same_by_masses_by_gm_and_by_mu():
    by_masses = sx.System.from_masses(5.972168e24, 7.345789e22, 384400, bodies=("A", "B b"))
    assert sx.System.named("masses_kg=5.972168e24, 7.345789e22, distance_km = 384400 bodies=A,B b") == by_masses
    for words in ("GM=398600.4;4902,8 length_km=384400", "mu=0,01215058 distance-km=384400 period_days=27.28461"):
        system = sx.System.named(words)
        assert (system.mu, system.time_s) == pytest.approx((by_masses.mu, by_masses.time_s), rel=2e-6)
    assert sx.Study(system="mu=0.04", jacobi=3).system == sx.System(0.04, 1.0, 86400.0)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("mu=0.7", "mu must be from"),
        ("mu=0.1 mu=0.2", "twice"),
        ("mu=0.1 distance_km=5", "one of period_days and time_s"),
        ("mu=0.1 distance_km=384,400 time_s=1", "could be 384400"),
        ("masses_kg=1,2 distance_km=5", "larger body first"),
        ("masses_kg=2 distance_km=5", "two values"),
        ("masses_kg=2,1", "need a distance_km"),
        ("gm=nan,1 distance_km=5", "finite"),
        ("mass_kg=2,1", "did you mean 'masses_kg'"),
        ("earth-moon mu=0.1", "key=value"),
    ],
)
def test_a_faulty_description_names_its_fault(words, cause):
    with pytest.raises(sx.InputError, match=cause):
        sx.System.named(words)


@pytest.fixture(scope="module")
def saturn_kernel():
    if not (path := SHARED / "reference" / "real" / "saturn-moons-2013.bsp").is_file():
        pytest.skip("Cassini's kernel is not part of the project")
    return str(path)


def test_a_coast_at_titan_in_cassinis_kernel_agrees_with_spice_up_to_the_kernels_ends(saturn_kernel):
    system = sx.System.named("saturn-titan")
    first, last = kernels_at((saturn_kernel,)).span(body_named("Titan"))
    node = np.array([[0.0, 1.02, 0, 0.005, 0, -0.13, 0]])
    day = np.array([1 / system.time_days])
    spiceypy.furnsh([judge.DE421, saturn_kernel])
    try:
        for epoch in (first + 60, seconds_of("2013-03-01"), last - 86400 - 60):
            model = sx.Ephemeris(system, epoch, [saturn_kernel])
            units = np.repeat([system.length_km, system.speed_mps / 1e3], 3)
            start = model.about(node[:, 0], node[:, 1:], 1)[0] * units
            end = model.about(day, model.propagate(node, day).states, 1)[0] * units
            expected = judge.real_flight([(body.code, body.gm) for body in model.masses], epoch, start, 86400.0)
            assert len(model.masses) == 16 and np.linalg.norm((end - expected)[:3]) < 1e-3
    finally:
        spiceypy.unload(saturn_kernel)
    with pytest.raises(sx.InputError, match="runs past that"):
        sx.Ephemeris(system, last - 86400 + 60, [saturn_kernel]).propagate(node, day)


def test_a_kernel_in_the_ecliptic_is_used_and_one_of_another_type_or_frame_is_named(tmp_path):
    def moon_at_rest(name, frame, chebyshev=True):
        handle = spiceypy.spkopn(str(tmp_path / name), name, 0)
        if chebyshev:
            spiceypy.spkw02(handle, 301, 0, frame, 0, 100, name, 100, 1, 1, [1e5, 0, 2e5, 0, 3e5, 0], 0)
        else:
            spiceypy.spkw09(handle, 301, 0, frame, 0, 100, name, 1, 2, np.ones((2, 6)), [0, 100])
        spiceypy.spkcls(handle)
        return kernels_at((str(tmp_path / name),)).positions(body_named("Moon"), np.zeros(1), np.full(1, 50.0))[0]

    expected = spiceypy.pxform("ECLIPJ2000", "J2000", 0) @ [1e5, 2e5, 3e5]
    np.testing.assert_allclose(moon_at_rest("ecliptic.bsp", "ECLIPJ2000"), expected, rtol=1e-14)
    with pytest.raises(sx.InputError, match=r"old\.bsp has Moon in NAIF's frame 2"):
        moon_at_rest("old.bsp", "B1950")
    with pytest.raises(sx.InputError, match=r"table\.bsp has Moon in a segment of type 9"):
        moon_at_rest("table.bsp", "J2000", chebyshev=False)

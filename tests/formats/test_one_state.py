"""Files of one state. The TLEs are among the test cases of Vallado and others, "Revisiting Spacetrack Report #3"."""

import json
import random
import re
from contextlib import suppress

import numpy as np
import pytest
import spiceypy

import separatrix as sx
import with_orekit
from damage import damaged_text
from sameness import assert_same
from separatrix.models.time import seconds_of
from separatrix_app.cli.main import run

DATE = "2019-07-25T02:30:00.000"
STATE = np.array([4732.513328, -9248.717669, -9119.805118, 0.3134657779, 0.0449183640, -0.2145603059])  # about the Moon
NAMES = "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"
VANGUARD = (
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753\n"
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667\n"
)
VANGUARD_DATE = "2000-06-27T18:50:19.733568"
MOLNIYA = (
    "1 08195U 75081A   06176.33215444  .00000099  00000-0  11873-3 0   813\n"
    "2 08195  64.1586 279.0717 6877146 264.7651  20.2257  2.00491383225656\n"
)
DECAYING = (
    "1 29141U 85108AA  06170.26783845  .99999999  00000-0  13519-0 0   718\n"
    "2 29141  82.4288 273.4882 0015848 277.2124  83.9133 15.93343074  6828\n"
)
VANGUARD_KEYS = {
    "OBJECT_NAME": "VANGUARD 1",
    "EPOCH": VANGUARD_DATE,
    "MEAN_MOTION": 10.82419157,
    "ECCENTRICITY": 0.1859667,
    "INCLINATION": 34.2682,
    "RA_OF_ASC_NODE": 348.7242,
    "ARG_OF_PERICENTER": 331.7664,
    "MEAN_ANOMALY": 19.3264,
    "NORAD_CAT_ID": 5,
    "BSTAR": 2.8098e-5,
}
SGP4_KEYS = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}
PLANS = (
    "COMMENT Its elements\nSEMI_MAJOR_AXIS = 8700 [km]\nGM = 4902.8 [km**3/s**2]\nMASS = 45 [kg]\n"
    "COV_REF_FRAME = RTN\nCX_X = 1.0e-3\n"
    "MAN_EPOCH_IGNITION = 2019-07-26T00:00:00\nMAN_REF_FRAME = RTN\nMAN_DV_1 = 0.01 [km/s]\n"
    "MAN_EPOCH_IGNITION = 2019-07-27T00:00:00\nMAN_REF_FRAME = EME2000\nMAN_DV_1 = 0.02 [km/s]\n"
)


def in_text(kind, keys):
    return f"CCSDS_{kind}_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())


def in_xml(kind, keys):
    elements = "".join(f"<{key}>{value}</{key}>\n" for key, value in keys.items())
    elements = re.sub(r">(\S+) \[(\S+)\]<", r' units="\2">\1<', elements)
    return f'<?xml version="1.0"?>\n<{kind} version="3.0"><body><segment>\n{elements}</segment></body></{kind}>\n'


def opm_keys(state=STATE, **changes):
    keys = {"OBJECT_NAME": "PROBE", "CENTER_NAME": "MOON", "REF_FRAME": "ICRF", "TIME_SYSTEM": "UTC", "EPOCH": DATE}
    return keys | dict(zip(NAMES, state, strict=True)) | changes


def with_checksums(text):
    lines = [line[:68] for line in text.splitlines()]
    return "".join(f"{line}{sum(int(c) if c.isdigit() else c == '-' for c in line) % 10}\n" for line in lines)


ROW = " ".join(map(str, STATE))
IN_METRES = [f"{1e3 * value:.7f} [{unit}]" for value, unit in zip(STATE, ["m"] * 3 + ["m/s"] * 3, strict=True)]
IN_THE_ECLIPTIC = spiceypy.sxform("J2000", "ECLIPJ2000", 0.0) @ STATE
OPM = in_text("OPM", opm_keys())
STATES = {
    "opm": OPM,
    "opm in metres": in_text("OPM", opm_keys(IN_METRES)),
    "opm in TAI": in_text("OPM", opm_keys(TIME_SYSTEM="TAI", EPOCH="2019-206T02:30:37")),
    "opm in the ecliptic": in_text("OPM", opm_keys(IN_THE_ECLIPTIC, REF_FRAME="ECLIPJ2000")),
    "opm as xml": in_xml("opm", opm_keys(IN_METRES)),
    "oem": "META_START\nCENTER_NAME = MOON\nREF_FRAME = ICRF\nTIME_SYSTEM = UTC\nMETA_STOP\n" + f"{DATE} {ROW}\n",
    "stk": (
        "stk.v.12.0\nBEGIN Ephemeris\nScenarioEpoch 25 Jul 2019 02:30:00\nCentralBody Moon\nCoordinateSystem ICRF\n"
        f"DistanceUnit Kilometers\nEphemerisTimePosVel\n0.0 {ROW}\nEND Ephemeris\n"
    ),
    "horizons": (
        "Center body name: Moon (301)\nOutput units : KM-S\nReference frame : ICRF\n"
        f"JDUT, X, Y, Z, VX, VY, VZ,\n$$SOE\n2458689.604166667, {ROW.replace(' ', ', ')},\n$$EOE\n"
    ),
}
OMM = in_text("OMM", SGP4_KEYS | VANGUARD_KEYS | {"INCLINATION": "34.2682 [deg]"})
ELEMENTS = {
    "tle": VANGUARD,
    "tle with a name": "0 VANGUARD 1\n" + VANGUARD,
    "tle as pasted": "".join(f"\t{line}  \r\n\r\n" for line in VANGUARD.replace(" ", "\u00a0").splitlines()),
    "tle without checksums": re.sub(r"\d\n", "\n", VANGUARD),
    "omm": OMM,
    "omm as xml": in_xml("omm", SGP4_KEYS | VANGUARD_KEYS),
    "omm as json": json.dumps([VANGUARD_KEYS], indent=1),
    "omm as csv": ",".join(VANGUARD_KEYS) + "\n" + ",".join(map(str, VANGUARD_KEYS.values())) + "\n",
    "omm from a spreadsheet": "".join(
        ";".join(map(str, reversed(row))).replace(".", ",") + "\n" for row in (VANGUARD_KEYS, VANGUARD_KEYS.values())
    ),
}


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "probe.txt").write_bytes(text.encode())
        return sx.read_trajectory(tmp_path / "probe.txt", **options)

    return read_text


def state_km(flight, body):
    moment = flight.moment_at()
    return flight.model.about(np.array([moment.time]), moment.state[None], body)[0] * flight.system.state_units_km


def assert_near(found, expected, km):
    assert np.linalg.norm(found[:3] - expected[:3]) < km
    assert np.linalg.norm(found[3:] - expected[3:]) < km * 1e-3


@pytest.mark.parametrize("layout", STATES)
def test_each_layout_gives_the_same_dated_state(read, layout):
    flight = read(STATES[layout], epoch="2030-01-01")  # which only mean elements heed
    assert (flight.system.name, len(flight.nodes), flight.notes) == ("earth-moon", 1, ())
    assert flight.epoch_s == pytest.approx(seconds_of(DATE), abs=1e-3)
    assert_near(state_km(flight, 1), STATE, 1e-4)


def test_the_state_of_an_opm_meets_the_moon_when_it_does_in_gmat(tmp_path, capsys):
    """The state is that of DSLWP-B, from Daniel Estévez's study of its impact."""
    (tmp_path / "probe.opm").write_text(OPM)
    start = ["propagate", "--system", "earth-moon", "--model", "ephemeris", "--from", str(tmp_path / "probe.opm")]
    assert run([*start, "--days", "7", "--gravity", "moon degree=10", "--stop-at-surface"]) == 0
    (date,) = re.findall(r"above Moon: 0.0 km, on (.*)", capsys.readouterr().out)
    assert seconds_of(date) == pytest.approx(seconds_of("2019-07-31 14:20:00"), abs=2)


def test_what_an_opm_plans_is_left_out_with_a_note(read):
    flight = read(OPM + PLANS)
    assert_near(state_km(flight, 1), STATE, 1e-4)
    assert flight.notes == (
        "Only its state is read, and not the manoeuvres that it plans from 2019-07-26T00:00:00.",
        "Its spacecraft parameters are not used: MASS.",
    )


def test_an_opm_cut_inside_its_last_number_has_a_note(read):
    assert read(OPM.rstrip()).notes == ()
    assert "It may be cut short" in read(OPM[:-6]).notes[0]


def test_one_of_several_opms_is_chosen_by_name(read):
    both = in_text("OPM", opm_keys(2 * STATE, OBJECT_NAME="OTHER")) + OPM
    assert_near(state_km(read(both, spacecraft="probe"), 1), STATE, 1e-4)
    with pytest.raises(sx.InputError, match="choose one of OTHER, PROBE"):
        read(both)


@pytest.mark.parametrize(("text", "date"), [(VANGUARD, "2000-06-28"), (MOLNIYA, "2006-06-20")], ids=["near", "deep"])
def test_a_tle_gives_orekits_state(read, orekit, text, date):
    flights = [read(text), read(text, epoch=date)]
    assert flights[1].epoch_s == seconds_of(date)
    expected = orekit(with_orekit.tle_states, *text.splitlines(), [flight.epoch_s for flight in flights])
    for flight, state in zip(flights, expected, strict=True):
        assert_near(state_km(flight, 0), state, 0.005)  # Orekit's TEME has the older precession and nutation


@pytest.mark.parametrize("layout", ELEMENTS)
def test_each_layout_of_mean_elements_gives_the_same_state(read, layout):
    flight = read(ELEMENTS[layout])
    assert flight.epoch_s == pytest.approx(seconds_of(VANGUARD_DATE), abs=1e-5)
    assert len(flight.notes) == 1 and "good to some kilometres" in flight.notes[0]
    later = [state_km(read(text, epoch="2000-07-27"), 0) for text in (ELEMENTS[layout], VANGUARD)]
    assert_near(*later, 1e-3)  # a month, for the drag to show


def test_a_date_far_from_the_elements_has_a_note(read):
    assert len(read(VANGUARD, epoch="2000-06-28").notes) == 1
    assert read(VANGUARD, epoch="2000-06-17T19:00").notes[1].startswith("The date is 10.0 days before that of its")


@pytest.mark.parametrize("date", ["2006-06-19T18:00", "2006-06-21", "2007-01-01"])
def test_a_satellite_that_has_decayed_has_no_state(read, date):
    """After a day or two SGP4 gives this one states again, far out in space."""
    with pytest.raises(sx.InputError, match=r"line 1: SGP4 has no state on .* by 200.* (has decayed|an ellipse)"):
        read(DECAYING, epoch=date)


def test_a_satellite_of_a_catalogue_is_chosen_by_name_or_number(read):
    catalogue = f"VANGUARD 1\n{VANGUARD}DEBRIS\n{MOLNIYA}DEBRIS\n{DECAYING.replace('718', '719')}"
    for wanted in ("vanguard 1", 5, "00005"):
        assert read(catalogue, spacecraft=wanted).label == "VANGUARD 1"
    assert read(catalogue, spacecraft=8195).when(0).startswith("2006-06-25 07:58")
    for wanted, cause in (
        (None, r"by its name or number: VANGUARD 1 \(00005\), DEBRIS \(08195\), DEBRIS \(29141\)"),
        ("debris", r"by its number: DEBRIS \(08195\), DEBRIS \(29141\)"),
        ("ISS", "it has no spacecraft 'ISS'"),
        (29141, "line 8: its checksum is 9, but its digits give 8"),
    ):
        with pytest.raises(sx.InputError, match=cause):
            read(catalogue, spacecraft=wanted)


def test_of_a_satellites_history_the_nearest_elements_count(read):
    later = with_checksums(VANGUARD.replace("00179.", "00189."))
    assert read(later + VANGUARD).epoch_s == read(later).epoch_s
    flight = read(later + VANGUARD, epoch="2000-06-28")
    assert_near(state_km(flight, 0), state_km(read(VANGUARD, epoch="2000-06-28"), 0), 1e-6)
    assert flight.notes[1] == "Of its 2 sets of elements, that of 2000-06-27 18:50:20 UTC is used."


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OPM.replace("2.0", "4.0", 1), "line 1: it is an OPM of version '4.0'"),
        (OPM.replace("ICRF", "RTN"), "line 4: the frame 'RTN' is not read"),
        (OPM.replace("Y_DOT", "COMMENT"), "line 1: this OPM has no Y_DOT"),
        (OPM.replace("07-25", "02-30"), "line 6: EPOCH must be a date"),
        (OPM.replace("328\n", "328 [km/s]\n"), "line 7: the unit 'km/s' of X is not km or m"),
        (OPM + "X = 1\n", "line 13: X has another value on line 7"),
        (OPM + OPM, "line 13: a second OPM of this spacecraft"),
        (STATES["oem"] + f"{DATE} 1{ROW}\n", "it has 2 different states of one date"),
        (VANGUARD.replace("34.2682", "34.2683"), "line 2: its checksum is 7, but its digits give 8"),
        (re.sub(" +", " ", VANGUARD), "line 1: a line of a TLE has 69 columns, and this has 63"),
        (VANGUARD[:70], "line 1: the second line of this TLE is missing"),
        (VANGUARD[:70] + MOLNIYA[70:], "line 2: it is of the satellite 08195, and the line before it of 00005"),
        (VANGUARD + MOLNIYA[70:], "line 3: this second line of a TLE does not follow a first line"),
        (with_checksums(VANGUARD.replace("34.2682", "34,2682")), "line 2: columns 9 to 16 must hold the inclination"),
        (with_checksums(VANGUARD.replace("-4 0 ", "-4 4 ")), "line 1: its elements are those of SGP4-XP"),
        (OMM.replace("SGP4", "DSST"), "line 5: its MEAN_ELEMENT_THEORY is 'DSST'"),
        (OMM.replace("[deg]", "[rad]"), "line 10: the unit 'rad' of INCLINATION is not deg"),
        (OMM.replace("0.1859667", "1.2"), "line 1: its eccentricity must be from 0 to under 1"),
    ],
    ids=lambda value: "" if "\n" in value else value[:40],
)
def test_a_fault_is_named_with_its_line(read, text, cause):
    with pytest.raises(sx.InputError, match=rf"^probe\.txt: {cause}"):
        read(text)


@pytest.mark.parametrize("layout", ["opm", "opm as xml", "tle without checksums", "omm", "omm as json", "omm as csv"])
def test_a_damaged_file_is_read_or_refused_and_nothing_else(tmp_path, layout):
    refused = 0
    for seed in range(60):
        (tmp_path / "a.txt").write_bytes(damaged_text((STATES | ELEMENTS)[layout].encode(), random.Random(seed)))
        refused += 1
        with suppress(sx.InputError):
            assert np.isfinite(sx.read_trajectory(tmp_path / "a.txt").moment_at().state).all()
            refused -= 1
    assert 10 < refused < 60


def test_a_flight_of_one_state_answers_what_needs_no_path(read, tmp_path):
    flight = read(OPM)
    assert (flight.manoeuvres, flight.jumps, flight.warnings, flight.days) == ((), (), (), 0.0)
    np.testing.assert_allclose(flight.at([0, 0]), flight.path().states[[0, 0]], rtol=0, atol=1e-12)
    assert flight.altitudes_km[1] == pytest.approx(np.linalg.norm(STATE[:3]) - flight.system.radii_km[1])
    assert_near(state_km(flight.in_system(sx.System.named("sun-earth")), 1), state_km(flight, 0), 1e-3)
    sx.save_figure(tmp_path / "a.svg", sx.space_figure(flight))
    with pytest.raises(sx.InputError, match="holds one state, of 2019-07-25 02:30:00 UTC; propagate it"):
        flight.moment_at("2019-07-26")
    with pytest.raises(sx.InputError, match="no path: use it as an end, or propagate it"):
        sx.export(tmp_path / "a.oem", flight)


def test_the_command_shows_one_state_and_keeps_it_in_a_project(tmp_path, capsys):
    (tmp_path / "a.tle").write_text(VANGUARD)
    assert run(["flight", str(tmp_path / "a.tle"), "-o", str(tmp_path / "a.sepx")]) == 0
    printed = capsys.readouterr()
    assert "Satellite 00005: one state, of 2000-06-27 18:50:20 UTC" in printed.out and "kilometres" in printed.err
    assert_same(sx.open_project(tmp_path / "a.sepx").flights, (sx.read_trajectory(tmp_path / "a.tle"),))

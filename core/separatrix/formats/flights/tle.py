"""Two-line element sets, each with or without a line above that names its satellite."""

import calendar
import re
from datetime import date
from functools import partial

from separatrix.errors import InputError
from separatrix.formats.flights.mean_elements import ElementSet, MeanElements
from separatrix.formats.flights.recording import on_line
from separatrix.models.constants import SECONDS_PER_DAY
from separatrix.models.dates import DAY_ZERO, Date

# A first line, by its catalog number and classification; or, without the latter, by the columns of its epoch.
FIRST_LINE = r"1[^\S\n]+[A-Z]?\d{1,5}[UCS]\s|1 [ \d]{5}  .{8} \d\d[ \d]{3}\.\d{8} "
_SECOND_LINE = re.compile(r"2\s+[A-Z]?\d{1,5}\s+\d{1,3}\.\d{4}\s")
_COLUMNS = 69  # the last is the checksum
_FIRST_YEAR = 1957  # of the century in which a year of two digits lies
_DECIMAL = r" *\d*\.\d+ *"
_XP = "4"  # the ephemeris type of SGP4-XP

Line = tuple[int, str]  # its number in the file, and its text


def _require_whole(text: str) -> None:
    """The checksum is the last digit of the sum of the digits, with 1 for each minus sign. Some tools leave it out."""
    if len(text) < _COLUMNS - 1 or text[_COLUMNS : _COLUMNS + 1].strip():
        raise InputError(f"a line of a TLE has {_COLUMNS} columns, and this has {len(text)}; keep all its spaces")
    summed = text[: _COLUMNS - 1]
    total = (sum(map(int, re.findall("[0-9]", summed))) + summed.count("-")) % 10
    stated = text[_COLUMNS - 1 : _COLUMNS].strip()
    if stated and stated != str(total):
        raise InputError(f"its checksum is {stated}, but its digits give {total}, so the line was changed or damaged")


def _field(text: str, first: int, last: int, name: str, form: str = _DECIMAL) -> str:
    """Columns `first` to `last`, counted from 1 as the format's description does. A space comes before each field."""
    cell = text[first - 1 : last]
    if text[first - 2] != " " or not re.fullmatch(form, cell, re.ASCII):
        raise InputError(f"columns {first} to {last} must hold {name}, not {cell!r}")
    return cell


def _epoch(text: str) -> Date:
    cell = _field(text, 19, 32, "the epoch", r"\d\d *\d+\.\d+ *")
    year = _FIRST_YEAR + (int(cell[:2]) - _FIRST_YEAR) % 100
    day, fraction = divmod(float(cell[2:]), 1.0)
    if not 0 <= day <= 366 + calendar.isleap(year):  # real sets run a day past either end of their year
        raise InputError(f"the year {year} has no day {day:.0f}")
    return Date((date(year, 1, 1) - DAY_ZERO).days + int(day) - 1, fraction * SECONDS_PER_DAY, "UTC")


def _drag(text: str) -> float:
    """-11606-4 stands for -0.11606e-4."""
    cell = _field(text, 54, 61, "the drag term", r"[-+ ][ \d]{5}[-+ 0][ \d]")
    digits = cell[1:6].replace(" ", "0")
    return float(f"{cell[0]}0.{digits}e{cell[6:].replace(' ', '0')}")


def _elements(first: Line, second: Line | None) -> MeanElements:
    number, text = first
    with on_line(number):
        _require_whole(text)
        epoch = _epoch(text)
        drag = _drag(text)
        if text[62] == _XP:
            raise InputError("its elements are those of SGP4-XP, which are not read; ask for those of SGP4")
        if second is None:
            raise InputError("the second line of this TLE is missing")
    number, text = second
    with on_line(number):
        _require_whole(text)
        if text[2:7].lstrip(" 0") != first[1][2:7].lstrip(" 0"):
            raise InputError(f"it is of the satellite {text[2:7]}, and the line before it of {first[1][2:7]}")
        return MeanElements(
            date=epoch,
            revolutions_a_day=float(_field(text, 53, 63, "the mean motion")),
            eccentricity=float("0." + _field(text, 27, 33, "the eccentricity", r"[ \d]+").replace(" ", "0")),
            inclination_deg=float(_field(text, 9, 16, "the inclination")),
            node_deg=float(_field(text, 18, 25, "the ascending node")),
            perigee_deg=float(_field(text, 35, 42, "the argument of perigee")),
            mean_anomaly_deg=float(_field(text, 44, 51, "the mean anomaly")),
            drag=drag,
        )


def tle_sets(text: str) -> list[ElementSet]:
    """Each first line, with the line after it and the name before it. Blank lines and comments do not count."""
    pasted = text.replace("\u00a0", " ").replace("−", "-")
    stripped = enumerate((line.strip() for line in pasted.split("\n")), 1)
    lines = [(number, line) for number, line in stripped if line and not line.startswith("#")]
    sets = []
    name = ""
    index = 0
    while index < len(lines):
        number, line = lines[index]
        index += 1
        if re.match(FIRST_LINE, line, re.IGNORECASE):
            second = lines[index] if index < len(lines) and lines[index][1].startswith("2 ") else None
            index += second is not None
            catalog_number = line.split()[1].upper().rstrip("UCS")
            sets.append(ElementSet(number, name, catalog_number, partial(_elements, (number, line), second)))
            name = ""
        elif _SECOND_LINE.match(line):
            raise InputError(f"line {number}: this second line of a TLE does not follow a first line")
        else:
            name = " ".join(line.removeprefix("0 ").split())
    if not sets:
        raise InputError("it has no whole TLE")
    return sets

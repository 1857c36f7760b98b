import numpy as np
import pytest

import separatrix as sx
from separatrix.models.real.harmonics import log_norms

MOON = sx.GravityField.published("Moon", 5)
NORMS = np.exp(log_norms(6))


def rows(form, plain=False):
    scaled = ((n, m, *np.multiply((c, s), NORMS[n, m] if plain else 1)) for n, m, c, s in MOON.terms)
    return "".join(form.format(*term) + "\n" for term in scaled)


PDS = "0.1738E+04, 0.49028E+04, 0.0, 5, 5, 1, 0.0, 0.0\n 1, 0, 0.0, 0.0, 0.0, 0.0\n" + rows(
    "{:5},{:5},{: E}, {:E}, 0, 0"
)
FILES = {
    "sha.tab": PDS,
    "metres.tab": PDS.replace("0.1738E+04, 0.49028E+04", "4.9028E+12, 1.738E+06"),
    "excel.csv": "\ufeff" + PDS.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "a.cof": "COMMENT 1\nC 2 1 fields\nPOTFIELD360360  0 4.9028e+12 1.738e+06 1.0\n"
    + rows("RECOEF{:5}{:3}   {: e}{: e}"),
    "a.gfc": "radius 0.1738D+07\nend_of_head\n" + rows("gfc {} {} {:E} {:E} 0.0 0.0").replace("E", "D"),
    "plain.grv": "RefDistance 1738000\nNormalized No\nBEGIN Coefficients\n" + rows("{}\t{}\t{:e}\t{:e}", plain=True),
    "plain.txt": "# radius 1738\nn m C S\n" + rows("{} {} {:e} {:e}", plain=True),
}


@pytest.mark.parametrize("name", FILES)
def test_each_form_gives_the_same_field(name, tmp_path):
    (tmp_path / name).write_text(FILES[name], encoding="utf-8")
    field = sx.read_gravity(tmp_path / name)
    assert (field.body, field.radius_km, field.source) == ("Moon", 1738, name)
    assert np.array(field.terms) == pytest.approx(np.array(MOON.terms), rel=1e-6, abs=0)
    assert str(sx.read_gravity(tmp_path / name, 4, 2)) == f"Moon 4×2 ({name})"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("nothing here", {}, "has no rows of degree, order, C and S"),
        (rows("{} {} {} {}"), {}, "does not state its reference radius"),
        (PDS, {"degree": 8}, "ends at degree 5, not 8"),
        (PDS, {"body": "Earth"}, "radius of 1,738 km, so it is not the field of Earth"),
        (PDS.rsplit("\n", 3)[0], {}, "breaks off within degree 5"),
        (PDS.replace("2.636802E-05", "2.63x802E-05"), {}, "line 7"),
        (PDS + "3, 1, 1e-5, 1e-5", {}, "degree 3 and order 1 come twice"),
    ],
)
def test_a_file_that_cannot_serve_says_why(text, options, message, tmp_path):
    (tmp_path / "field.txt").write_text(text)
    with pytest.raises(sx.InputError, match=message):
        sx.read_gravity(tmp_path / "field.txt", **options)

"""Read a study from a TOML file, or from the presets."""

import os
import tomllib
from pathlib import Path

from separatrix.errors import InputError, unknown_name
from separatrix.study.settings import Study
from separatrix_resources import FOLDER

DEFAULT_PRESET = "earth-moon-2.96"
_LARGEST_FILE = 1_000_000
# What word processors and web pages put in the place of plain characters.
_TYPESET = str.maketrans({"−": "-", "\u00a0": " ", "“": '"', "”": '"', "‘": "'", "’": "'"})


def preset_names() -> list[str]:
    return sorted(path.stem for path in (FOLDER / "presets").glob("*.toml"))


def _decoded(raw: bytes) -> str:
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return raw.decode("utf-16", "replace")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        # A study is nearly all ASCII, which is too little to guess from, so Western Windows is tried first.
        return str(from_bytes(raw, cp_isolation=["cp1252"]).best() or from_bytes(raw).best() or "")


def load_study(source: str | os.PathLike[str]) -> Study:
    """The study of a preset, such as "earth-moon-2.96", or of a TOML file."""
    path, preset = Path(source).expanduser(), str(source).strip().casefold()
    if not path.is_file():
        if preset not in preset_names():
            if path.suffix.casefold() == ".toml" or len(path.parts) > 1 or path.exists():
                raise InputError(f"there is no study file {path}")
            raise unknown_name("preset", str(source), preset_names())
        path = FOLDER / "presets" / f"{preset}.toml"
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError("it is too large to be a study file")
        text = _decoded(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
        try:
            table = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            table = tomllib.loads(text.translate(_TYPESET))
        return Study(**table)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None

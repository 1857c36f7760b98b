"""Read a study from a TOML file, or from the presets."""

import os
import tomllib
from pathlib import Path

from separatrix.errors import InputError, unknown_name
from separatrix.formats.files import read_text
from separatrix.study.settings import Study
from separatrix_resources import FOLDER

DEFAULT_PRESET = "earth-moon-2.96"
_LARGEST_FILE = 1_000_000
# What word processors and web pages put in the place of plain characters.
_TYPESET = str.maketrans({"−": "-", "\u00a0": " ", "“": '"', "”": '"', "‘": "'", "’": "'"})


def preset_names() -> list[str]:
    return sorted(path.stem for path in (FOLDER / "presets").glob("*.toml"))


def load_study(source: str | os.PathLike[str]) -> Study:
    """The study of a preset, such as "earth-moon-2.96", or of a TOML file."""
    path, preset = Path(source).expanduser(), str(source).strip().casefold()
    if not path.is_file():
        if preset not in preset_names():
            if path.suffix.casefold() == ".toml" or len(path.parts) > 1 or path.exists():
                raise InputError(f"there is no study file {path}")
            raise unknown_name("preset", str(source), preset_names())
        path = FOLDER / "presets" / f"{preset}.toml"
    text = read_text(path, _LARGEST_FILE)
    try:
        try:
            table = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            table = tomllib.loads(text.translate(_TYPESET))
        return Study(**table)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None

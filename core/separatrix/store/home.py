"""The user's folder for the catalog and the settings."""

import os
from pathlib import Path

import platformdirs


def home() -> Path:
    given = os.environ.get("SEPARATRIX_HOME")
    return Path(given or platformdirs.user_data_dir("separatrix", appauthor=False)).expanduser()

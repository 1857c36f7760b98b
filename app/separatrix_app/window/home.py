"""Where the settings, the log and the files for recovery are kept."""

import os
from pathlib import Path

import platformdirs
from PyQt6.QtCore import QSettings


def home() -> Path:
    return Path(
        os.environ.get("SEPARATRIX_HOME") or platformdirs.user_data_dir("separatrix", appauthor=False)
    ).expanduser()


def log_path() -> Path:
    return home() / "separatrix.log"


def settings() -> QSettings:
    return QSettings(str(home() / "settings.ini"), QSettings.Format.IniFormat)

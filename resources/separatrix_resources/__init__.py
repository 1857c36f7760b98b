"""Data that ships with Separatrix: system constants, preset studies, the icon and the themes."""

from pathlib import Path

FOLDER = Path(__file__).parent

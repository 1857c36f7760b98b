"""Figures through matplotlib, and the report. None needs a display."""

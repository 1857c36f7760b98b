"""Readers of anyone's table of periodic orbits."""

"""Families of periodic orbits in three dimensions, by continuation."""

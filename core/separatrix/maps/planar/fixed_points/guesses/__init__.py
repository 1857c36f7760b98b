"""The ways to guess where a periodic orbit is."""

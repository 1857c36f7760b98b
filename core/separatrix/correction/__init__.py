"""The one corrector, for the CR3BP and the ephemeris, and the designs that start from it."""

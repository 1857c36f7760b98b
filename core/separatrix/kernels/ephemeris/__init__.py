"""The bodies and forces of an ephemeris, and motion among them."""

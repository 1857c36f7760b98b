"""The real solar system: its bodies, their axes and forces, and the ephemeris as a model."""

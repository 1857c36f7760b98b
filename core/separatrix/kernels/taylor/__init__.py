"""The Taylor compiler, its lanes, and the integrators that are built on them."""

"""Poincaré maps of the planar CR3BP, and all that is found on them."""

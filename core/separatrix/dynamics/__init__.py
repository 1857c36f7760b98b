"""Systems, their flow, and Poincaré maps of it."""

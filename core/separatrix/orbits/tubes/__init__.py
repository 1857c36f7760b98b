"""The manifolds of any orbit as bundles of arcs, and the events at which they are cut."""

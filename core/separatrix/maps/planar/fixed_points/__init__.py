"""The periodic orbits of a map: the search for them, their refinement and their geometry."""

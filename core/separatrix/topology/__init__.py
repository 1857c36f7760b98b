"""The skeleton of the map: the search for fixed points, and their manifolds."""

"""Trajectories built on manifolds: arcs, connections, reroutes, routes, tubes and itineraries."""

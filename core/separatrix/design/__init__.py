"""Trajectories built on the skeleton: arcs, connections, reroutes, routes and itineraries."""

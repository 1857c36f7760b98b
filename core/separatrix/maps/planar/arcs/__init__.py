"""Trajectories that ride on a map's manifolds: arcs, connections, reroutes and routes."""

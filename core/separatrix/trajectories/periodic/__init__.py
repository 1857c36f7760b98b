"""Closed trajectories of the CR3BP, and their stability."""

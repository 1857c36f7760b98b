"""Writers of trajectories for other tools."""

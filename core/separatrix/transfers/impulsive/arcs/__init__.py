"""Random arcs from the two ends, and the pairs of them that nearly meet."""

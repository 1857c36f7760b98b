"""The search's optimiser of impulsive transfers, compiled whole: from a rough guess to a local minimum of delta-v."""

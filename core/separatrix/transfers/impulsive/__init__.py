"""The search for transfers by impulses: bundles, matching, optimisation and the front."""

"""Periodic orbits: shooting, proof, stability and geometry."""

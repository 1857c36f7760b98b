"""The stable and unstable manifolds of a map's saddles."""

"""A design as a sequence of stops and legs, each with what it is meant to do."""

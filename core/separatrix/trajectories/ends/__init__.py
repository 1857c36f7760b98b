"""End points: the places at which a design starts, stops or stays."""

"""Pictures of the map: orbit convolution and punctures."""

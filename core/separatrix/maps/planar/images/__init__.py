"""What is computed over a grid of seeds: orbit convolution, punctures, basins and clusters."""

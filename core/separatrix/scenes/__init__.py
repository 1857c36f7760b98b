"""What there is to draw and to pick, for any renderer. Nothing here imports matplotlib."""

"""What the mouse does on the section."""

"""The window and the command line of Separatrix. Nothing in this package is public; scripts use `separatrix`."""

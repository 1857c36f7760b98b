"""The main window, which puts canvases, tools and panels together."""

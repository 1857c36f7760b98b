"""The vispy views of the section and of the trajectory."""

"""From a design to a shooting problem and back: the corrector, edits by hand, and the primer vector."""

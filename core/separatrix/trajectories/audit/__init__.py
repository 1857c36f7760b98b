"""The audit: does a design do what was asked?

It reads a design's path and its request, propagates, and measures in km, m/s, degrees and dates. It takes the motion
and the frames from the model, and nothing from the solvers or from the equations by which they hold an end point, so
that it can catch their mistakes.
"""

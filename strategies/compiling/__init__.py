"""Turn what the methods have proved into a strategy, and keep it in a file.

The main type is `Strategy`, which holds a plan and a `Program`: flat arrays of integers that the dispatcher
reads. `assembly` makes the program from a `Finding`. Nothing here decides whether a plan is controllable.
"""

"""A finder for each level: it returns None for a controllable network without labels, or else a `Cycle`.

All of them end in the propagation of `morris`, which is all that they may use.
"""

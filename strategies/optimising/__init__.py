"""Choose bounds that are best by an objective and still controllable (thesis chapters 3 and 5).

The main type is `Formulation`: an objective in `objectives/` says which bounds may move, and a method in
`methods/` searches for the best of them. `optimize` serves a plan, and `cheapest_repair` the rest of a run.
This package may use every lower part of `strategies`. It reads and writes no file.
"""

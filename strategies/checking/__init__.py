"""Is a network without choices controllable, and if not, which `Cycle` of bounds shows it?

`morris` is the one propagation, `levels` reduces each level to it, and `options` searches over choices that
are fixed in advance. This package works in ticks, and may use `networks`, `plan` and `basics`.
"""

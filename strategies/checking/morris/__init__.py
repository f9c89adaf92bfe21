"""Morris's check of dynamic controllability, as compiled kernels.

`Propagation` searches back from each negative edge of a `graph`, and `derivation` turns a negative cycle
into the plan's own bounds. It sees only integer networks without labels.
"""

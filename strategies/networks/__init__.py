"""A plan in integers, and what can be said of its shape without solving it.

The main type is `Network`. `network` makes one from a `Plan`, which is the one place where names become
indices and floats become ticks. The other modules turn networks into networks, and solve nothing.
"""

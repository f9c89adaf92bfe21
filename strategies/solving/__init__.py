"""The public questions about a plan: `check` it, and `compile` it.

These take a `Plan`, apply its latency, hand the network to `resources` and `deciding`, and put the answer
back into the plan's own names. A no is made small by `conflicts` and put into words by `explanation`.
"""

"""Options that are fixed before the run: `AssignmentSearch` finds the best that are controllable.

It learns from each conflict which other options fail too. It may use `levels`.
"""

"""The single values of a plan: times, numbers, names and distributions.

`fields` has the types that the plan's models are made of. Nothing here knows of links or plans.
"""

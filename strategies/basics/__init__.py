"""What every other package needs: budgets, errors, whole-file writing and pieces of sentences.

The main type is `Budget`, which every long computation polls. Nothing here knows what a plan is.
"""

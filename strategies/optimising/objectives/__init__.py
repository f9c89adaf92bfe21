"""What is optimised: a subclass of `Formulation` for each objective, listed in `registry`.

An objective says which bounds may give way and at what cost. It uses no method.
"""

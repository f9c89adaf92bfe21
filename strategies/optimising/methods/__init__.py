"""The ways to solve a `Formulation`. `registry` picks one, and each returns what it has `Found`.

None of them knows the objective. They may use the checks, and every answer passes one.
"""

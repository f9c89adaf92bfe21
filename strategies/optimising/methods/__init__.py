"""The ways to solve a formulation. None of them knows the objective."""

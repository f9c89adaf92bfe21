"""What is optimised: a subclass of `Formulation` for each objective."""

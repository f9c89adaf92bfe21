"""Strategies without a guarantee, for plans that are not controllable.

`best_effort` in `tuning.py` searches among `Candidate`s: the plan under other bounds, compiled and scored on
simulated runs. This package may use `strategies`, and the simulator's sampling and Monte Carlo.
"""

"""The world: duration models, Monte Carlo, the simulated plant, statistics and reports."""

"""The world: duration models, Monte Carlo, the simulated plant, statistics and reports.

`simulate` gives the main type, `Results`. This package may use `dispatcher` and `strategies`.
"""

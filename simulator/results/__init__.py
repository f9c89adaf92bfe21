"""What a simulation found.

`Results` turns the counts of a Monte Carlo experiment into rates, quantiles and rankings in the plan's
names, and `wording` puts those into sentences and tables. This package may play runs of the experiment
again, but it never changes a strategy, prints or writes a file.
"""

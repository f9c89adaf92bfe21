"""Many runs of a strategy, a block at a time, in compiled code.

The main type is `Experiment`: it draws, lets `rollout` follow the strategy, and has `judging` hold each run
against the plan's own links. Only counts are kept, and any run can be played again from its number.
"""

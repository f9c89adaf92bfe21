"""Follow a strategy, with no clock and no I/O.

The main type is `Dispatcher`, which speaks in the plan's names and floats. Under it, compiled kernels work in
ticks: `follower` keeps the agenda, `lookup` reads the envelopes, `queues` serves shared resources, and
`deadlines` finds each command's `latest`. Monte Carlo runs on the same kernels.
"""

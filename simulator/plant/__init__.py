"""The simulated plant, for runs in real or virtual time. It plays the world that `sampling` draws.

`Plant` behaves as a real plant should, and `faults` spoils its durations and its radio. `in_process` makes it
an executive's transport, `serving` puts it behind a broker, and `choosing` picks a run's transport.
"""

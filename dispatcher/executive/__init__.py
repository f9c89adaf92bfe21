"""Carry out a strategy in real time.

The main type is `Executive`, a thin layer of asyncio around `machine.Machine`. The machine looks each message
up in the table of `transitions`, and has a helper for each of its jobs. Every change goes one way, through
the `recorder`: into the journal, then into the history, and only then out to the plant. Apart from the event
loop's timers, this package touches nothing but the channel that it is given.
"""

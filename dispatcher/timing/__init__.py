"""Time for everything that runs live. `Clock` is real time and `VirtualClock` jumps ahead.

This package may touch the system's clocks and the event loop, and knows nothing of runs.
"""

"""Follow a strategy in real time. `Executive` is the asyncio shell, and `Machine` decides what happens.

This package deals in typed messages. It may touch the event loop, and reaches a plant only through a transport.
"""

"""Online: the `Dispatcher`, and around it the executive with its clock, journal, transports and page.

It follows a strategy from `strategies`, and never uses the simulator.
"""

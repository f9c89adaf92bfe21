"""Offline: the plan, its files, checking, compiling, optimising and measuring.

A `Plan` goes in and a `Strategy` comes out. Nothing here knows of a clock, a broker or a simulation.
"""

"""Seeded draws of all that the world decides.

The main type is `World`. It reads a plan, and no strategy.
"""

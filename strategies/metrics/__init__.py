"""How much room a plan has (thesis §2.3, §3.4.2, §3.4.4).

`measure` gives the main type, `Metrics`. This package may use every other part of `strategies`, and
changes nothing.
"""

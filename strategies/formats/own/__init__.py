"""Our own formats: plans in YAML and JSON, their schema, and amendments.

Each reader returns a `Draft`. They hold every key of a plan, and may use only `common`.
"""

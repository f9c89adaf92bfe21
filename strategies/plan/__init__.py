"""The plan as its author wrote it: names, units and floats.

`Plan` in `model` is the main type, and one that exists is valid. This package reads no file, and may use
only `basics`.
"""

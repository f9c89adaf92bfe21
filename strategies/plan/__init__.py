"""The plan as its author wrote it: names, units and floats."""

"""How large an input may be: far above real use, and low enough that memory stays bounded."""

FILE_BYTES = 64 << 20
EVENTS = 100_000
LINKS = 250_000
CHOICES = 10_000
OPTIONS = 1_000  # of one choice
GUARD_DEPTH = 100
NAME_LENGTH = 1_000
NESTING = 32  # of lists, mappings or XML elements
VALUES = 3_000_000  # scalars, lists, mappings, cells or XML elements, with YAML's aliases expanded
COLUMNS = 1_000  # of a table
LARGEST_WORTH = 1e12  # of a reward, or of a cost per unit

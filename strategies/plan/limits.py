"""How large an input may be: far above real use, and low enough that memory stays bounded."""

FILE_BYTES = 64 << 20
EVENTS = 100_000
LINKS = 100_000
CHOICES = 10_000
OPTIONS = 1_000  # of one choice
RESOURCES = 10_000
UNITS = 10_000  # of one resource
GUARD_DEPTH = 100
NAME_LENGTH = 1_000
NESTING = 32  # of lists, mappings or XML elements
VALUES = (
    2_000_000  # lines, keys and values, cells, or XML elements and attributes; YAML's aliases count in full
)
COLUMNS = 1_000  # of a table, and keys of a GraphML file
LARGEST_WORTH = 1e12  # of a reward, or of a cost per unit

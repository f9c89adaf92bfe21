"""How large an input may be: far above real use, and low enough that memory stays bounded."""

FILE_BYTES = 64 << 20
EVENTS = 100_000
LINKS = 100_000
CHOICES = 10_000
OPTIONS = 1_000  # This is for one choice.
RESOURCES = 10_000
UNITS = 10_000  # This is for one resource.
GUARD_DEPTH = 100
NAME_LENGTH = 1_000
NESTING = 32  # This is for lists, mappings and XML elements.
VALUES = (
    2_000_000  # lines, keys and values, cells, or XML elements and attributes; YAML's aliases count in full
)
COLUMNS = 1_000  # This is for a table, and for the keys of a GraphML file.
LARGEST_WORTH = 1e12  # This is for a reward, and for a cost per unit.

"""Other tools' formats, a module for each.

A reader returns a `Draft`, and a writer refuses by name what its format cannot hold. They may use `common`.
"""

"""What has happened in a run, and the file from which it can be rebuilt.

The main type is `History`, which changes only by the `records` that `file` stores. `verdict` judges a
history and writes its trace. This package touches the journal's file and reads a clock. It never sends.
"""

"""Plan files: `loading` decodes, detects, reads and validates them, and `saving` writes them.

Every reader makes a `Draft`, which knows the line of each part. This package may use `plan` and `basics`.
"""

"""What has happened in a run. A `History` changes only by records, so a file of records rebuilds it exactly.

This package may touch the journal's file, but no event loop and no transport.
"""

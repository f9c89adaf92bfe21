"""What all readers share: text from bytes, parsers that keep line numbers, and the `Draft` that they fill.

`validation` turns a draft into a plan. Nothing here knows any one format's meaning.
"""

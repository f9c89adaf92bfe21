"""Spreadsheets, as text or as Excel workbooks.

A sheet has settings and titles, then a table of tasks, a table of links, or both. `csv_table` and
`workbook` turn a file into rows of text, `sheet` reads those into a `Draft`, and `layout` writes them.
This package may use the plan model and `formats.common`.
"""

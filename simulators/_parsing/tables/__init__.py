"""Finds a table among other text, for catalogues, start files and solvers' output alike.

`lines` splits a line, `layout` matches a heading to the rows below it, and `headings` matches a name to a column.
They serve both `results`, whose rows end at whatever lacks their shape, and `entries`, where every row counts.
"""

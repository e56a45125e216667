"""From stored runs to one page, with its tables and figures.

`docs/reports.md` gives the methods.
"""

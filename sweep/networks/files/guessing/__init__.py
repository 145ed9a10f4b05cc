"""All that is inferred about a file: its format, its delimiter, its header and its columns.

A guess needs support from the cells. Where two readings have support, the file is refused with
the options that settle the matter.
"""

"""A reader for each format, from a `Document` to `Records`."""

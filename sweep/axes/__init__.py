"""The axes of a sweep: one declaration for each, and the reading of their values."""

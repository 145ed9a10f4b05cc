"""Runs the four papers' configs, and tests the papers' conclusions against the results."""

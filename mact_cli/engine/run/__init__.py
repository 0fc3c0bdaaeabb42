"""Runs a settled conversion on arrays: by the C core, a table, a profile or NumPy."""

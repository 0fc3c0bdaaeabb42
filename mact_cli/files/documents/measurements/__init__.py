"""Measurement files: CGATS, .ti3 and CSV. docs/measurements.md says what is read."""

"""The two forms of a tally, which `summary.py` chooses between: the C core's and NumPy's."""

"""Which pixels count, and in which group. `contract.py` says how a selection is made."""

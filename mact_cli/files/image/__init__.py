"""Image files, a module or folder for each format. `catalog.py` lists them."""

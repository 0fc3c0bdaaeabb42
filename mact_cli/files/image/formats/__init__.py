"""A module for each format, or a small folder for the large ones."""

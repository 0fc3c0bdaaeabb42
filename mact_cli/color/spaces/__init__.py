"""A module for each space, or family of spaces. The registry finds them here."""

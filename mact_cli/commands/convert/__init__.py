"""`mact convert`."""

"""`mact evaluate`."""

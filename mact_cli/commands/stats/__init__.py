"""`mact stats`."""

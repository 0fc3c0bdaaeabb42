"""`mact fit`."""

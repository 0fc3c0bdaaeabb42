"""`mact color`."""

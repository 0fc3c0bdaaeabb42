"""`mact sample`."""

"""`mact diff`."""

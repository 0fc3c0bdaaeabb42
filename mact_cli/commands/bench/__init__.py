"""`mact bench`."""

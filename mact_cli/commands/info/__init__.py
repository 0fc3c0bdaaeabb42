"""`mact info`."""

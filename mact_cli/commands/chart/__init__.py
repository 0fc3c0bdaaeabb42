"""`mact chart`."""

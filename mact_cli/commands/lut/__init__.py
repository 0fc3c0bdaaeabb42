"""`mact lut`."""

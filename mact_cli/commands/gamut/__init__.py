"""`mact gamut`."""

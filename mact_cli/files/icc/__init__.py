"""ICC profiles."""

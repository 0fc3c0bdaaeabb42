"""BMP, decoded here: Pillow misreads some palettes, and refuses most bit fields."""

"""A conversion as a program of stages for the C core."""

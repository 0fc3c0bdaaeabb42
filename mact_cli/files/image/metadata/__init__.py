"""EXIF and XMP, on their way from an input to a finished picture."""

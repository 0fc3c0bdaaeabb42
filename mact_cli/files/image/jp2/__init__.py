"""JPEG 2000: JP2 files and bare codestreams."""

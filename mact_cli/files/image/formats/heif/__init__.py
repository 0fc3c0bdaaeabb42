"""HEIC and AVIF: two codecs in one container."""

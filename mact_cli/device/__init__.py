"""A device's measurements, and the model that is fitted to them."""

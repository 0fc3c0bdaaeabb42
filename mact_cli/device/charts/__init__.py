"""A colour chart in a photograph: its values, its place, its patches, and the calibration."""

# These two stand here so that a command can name them without loading the rest.
CHART_NAMES = ("colorchecker", "colorchecker-2005")
# In mean ΔE00. Sound photographs give up to 4.4, and blurred or glaring ones from 6.9.
DEFAULT_CHART_LIMIT = 6.0

"""A colour chart in a photograph: its values, its place, its patches, and the calibration."""

# These two stand here so that a command can name them without loading the rest.
CHART_NAMES = ("colorchecker", "colorchecker-2005")
# In mean ΔE00. Usable photographs reach 5, and those with glare or another chart start near 10.
DEFAULT_CHART_LIMIT = 6.0

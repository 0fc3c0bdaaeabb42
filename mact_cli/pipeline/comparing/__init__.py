"""The parts of `mact diff`: distances as they show, their tally, the check and the highlight."""

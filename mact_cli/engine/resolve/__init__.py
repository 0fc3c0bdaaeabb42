"""From what the user said and what a file declares, to a conversion with nothing left open."""

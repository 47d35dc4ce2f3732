"""Valid usage, hazards, undefined contents, bounds and advice: observers of one walk through a capture."""

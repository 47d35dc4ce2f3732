"""Records real programs, replays them, and compares the results with their driver's."""

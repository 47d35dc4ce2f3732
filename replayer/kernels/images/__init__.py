"""Reading, filtering and writing images."""

"""Work that a tile-based GPU could be spared."""

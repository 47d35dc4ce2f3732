"""From the triangles of one tile to its pixels."""

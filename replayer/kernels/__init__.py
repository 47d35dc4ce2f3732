"""The kernels: what the device does for each vertex, primitive, tile, pixel and texel."""

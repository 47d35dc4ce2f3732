"""Accesses that nothing orders, and images in another layout than they are said to be in."""

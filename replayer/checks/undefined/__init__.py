"""Proves that undefined contents affect what a program shows or reads, and finds where they come from."""

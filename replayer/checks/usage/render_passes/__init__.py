"""The rules for the creation of render passes."""

"""SPIR-V: parsing, reflection, and lowering to the lane language."""

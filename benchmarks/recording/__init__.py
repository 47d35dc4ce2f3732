"""What recording costs in time and disk, beside GFXReconstruct."""

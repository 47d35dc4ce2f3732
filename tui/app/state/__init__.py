"""The pipeline state and the data that shaders read."""

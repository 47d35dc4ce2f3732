"""An event's shaders as text, and what a frame's shaders print."""

"""Rules on using passes: framebuffers, beginning and ending, and dynamic rendering."""

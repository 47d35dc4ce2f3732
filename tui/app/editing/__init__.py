"""Changing shaders and switching things off, and the list of the edits in force."""

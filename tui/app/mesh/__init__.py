"""A draw's vertices as tables and as a wireframe."""

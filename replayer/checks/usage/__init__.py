"""The valid usage rules of the chapters on pipelines and render passes."""

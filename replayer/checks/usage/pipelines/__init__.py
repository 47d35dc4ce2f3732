"""The rules of the chapter on pipelines, and those that tie shaders to each other and to their layout."""

"""Sets our answers, and the time that they take, beside those of RenderDoc's scripted replay."""

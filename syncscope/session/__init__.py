"""A run: an input, a pipeline and its outputs, and how they are doing."""

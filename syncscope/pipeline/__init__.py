"""The path from samples to frames, and its stages."""

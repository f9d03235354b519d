"""The path from samples to frames, and its stages. `pipeline.py` shows the whole of it."""

from syncscope.pipeline.pipeline import Pipeline

__all__ = ["Pipeline"]

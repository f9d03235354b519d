"""Keeping Python's garbage collector out of a feedback loop."""

import contextlib
import gc
from collections.abc import Iterator

_FROZEN_BY_PYTHON = 5000
"""Some versions start with a few hundred frozen objects. More are the program's own doing, and are left alone."""


@contextlib.contextmanager
def short_collections() -> Iterator[None]:
    """Meanwhile, collections pass over what exists now. Going through all that libraries hold takes over 0.1 s."""
    if gc.get_freeze_count() > _FROZEN_BY_PYTHON:
        yield
        return
    # No collection first: in this thread it would destroy what is left of an earlier window.
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()

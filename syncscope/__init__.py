"""Real-time connectivity for EEG and MEG. The names here are the public ones; docs/python.md describes them."""

import importlib
from typing import TYPE_CHECKING, Any

from syncscope.core.version import __version__

if TYPE_CHECKING:
    from syncscope import estimators, graph, group, trials
    from syncscope.api import analyse, live
    from syncscope.core.errors import InputError, RunError
    from syncscope.core.events import Control, Quality
    from syncscope.core.frame import Frame
    from syncscope.estimators.custom import register_measure
    from syncscope.outputs.base import Output
    from syncscope.pipeline.pipeline import Pipeline
    from syncscope.settings.model import Settings
    from syncscope.storage.run import load
    from syncscope.stream.chunks import Channel

__all__ = [
    "Channel",
    "Control",
    "Frame",
    "InputError",
    "Output",
    "Pipeline",
    "Quality",
    "RunError",
    "Settings",
    "__version__",
    "analyse",
    "estimators",
    "graph",
    "group",
    "live",
    "load",
    "register_measure",
    "trials",
]

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    "Channel": "stream.chunks",
    "Control": "core.events",
    "Frame": "core.frame",
    "InputError": "core.errors",
    "Output": "outputs.base",
    "Pipeline": "pipeline.pipeline",
    "Quality": "core.events",
    "RunError": "core.errors",
    "Settings": "settings.model",
    "analyse": "api",
    "live": "api",
    "load": "storage.run",
    "register_measure": "estimators.custom",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"syncscope.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"syncscope.{name}")
    raise AttributeError(f"module 'syncscope' has no attribute {name!r}")

"""Real-time connectivity for EEG and MEG. The names here are the public ones; docs/python.md describes them."""

import importlib
from typing import TYPE_CHECKING, Any

from syncscope.version import __version__

if TYPE_CHECKING:
    from syncscope import estimators, graph, group, trials
    from syncscope.api import analyse, live
    from syncscope.errors import InputError, RunError
    from syncscope.estimators.custom import register_measure
    from syncscope.events import Control, Quality
    from syncscope.frame import Frame
    from syncscope.outputs.base import Output
    from syncscope.pipeline import Pipeline
    from syncscope.run import load
    from syncscope.settings import Settings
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
    "Control": "events",
    "Frame": "frame",
    "InputError": "errors",
    "Output": "outputs.base",
    "Pipeline": "pipeline",
    "Quality": "events",
    "RunError": "errors",
    "Settings": "settings",
    "analyse": "api",
    "live": "api",
    "load": "run",
    "register_measure": "estimators.custom",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"syncscope.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"syncscope.{name}")
    raise AttributeError(f"module 'syncscope' has no attribute {name!r}")

"""Real-time connectivity for EEG and MEG. The names here are the public ones."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from syncscope.core.moved import MovedModules
from syncscope.core.version import __version__

if TYPE_CHECKING:
    from syncscope import estimators, graph, group, plots, trials
    from syncscope.api import LiveFrames, analyse, live, network
    from syncscope.comparison.analysis import compare
    from syncscope.comparison.result import Comparison
    from syncscope.core.blinks import Blinks
    from syncscope.core.blocks import Block, BlockStatus, PlannedBlock
    from syncscope.core.change import Change, Changes
    from syncscope.core.errors import InputError, RunError, SyncscopeError
    from syncscope.core.events import Alarm, Control, Marker, Quality
    from syncscope.core.frame import Feedback, Frame, Reading, Result, Verdict
    from syncscope.core.layout import Feature, Layout, NetworkBand, Scan, Series
    from syncscope.core.network import Network, NetworkWait
    from syncscope.core.pair import Pair
    from syncscope.core.setting_change import SettingChange
    from syncscope.core.skew import Skew
    from syncscope.core.status import Status
    from syncscope.estimators.custom import register_measure
    from syncscope.outputs.base import Output
    from syncscope.pipeline import Pipeline
    from syncscope.preprocessing.channels import Selection
    from syncscope.settings import Settings
    from syncscope.storage.run import Run, load
    from syncscope.stream.chunks import BadSpan, Channel, Chunk, Header, Metadata, Span, SspProjector, StampedText

__all__ = [
    "Alarm",
    "BadSpan",
    "Blinks",
    "Block",
    "BlockStatus",
    "Change",
    "Changes",
    "Channel",
    "Chunk",
    "Comparison",
    "Control",
    "Feature",
    "Feedback",
    "Frame",
    "Header",
    "InputError",
    "Layout",
    "LiveFrames",
    "Marker",
    "Metadata",
    "Network",
    "NetworkBand",
    "NetworkWait",
    "Output",
    "Pair",
    "Pipeline",
    "PlannedBlock",
    "Quality",
    "Reading",
    "Result",
    "Run",
    "RunError",
    "Scan",
    "Selection",
    "Series",
    "SettingChange",
    "Settings",
    "Skew",
    "Span",
    "SspProjector",
    "StampedText",
    "Status",
    "SyncscopeError",
    "Verdict",
    "__version__",
    "analyse",
    "compare",
    "estimators",
    "graph",
    "group",
    "live",
    "load",
    "network",
    "plots",
    "register_measure",
    "trials",
]

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    "api": ("LiveFrames", "analyse", "live", "network"),
    "comparison.analysis": ("compare",),
    "comparison.result": ("Comparison",),
    "core.blinks": ("Blinks",),
    "core.blocks": ("Block", "BlockStatus", "PlannedBlock"),
    "core.change": ("Change", "Changes"),
    "core.errors": ("InputError", "RunError", "SyncscopeError"),
    "core.events": ("Alarm", "Control", "Marker", "Quality"),
    "core.frame": ("Feedback", "Frame", "Reading", "Result", "Verdict"),
    "core.layout": ("Feature", "Layout", "NetworkBand", "Scan", "Series"),
    "core.network": ("Network", "NetworkWait"),
    "core.pair": ("Pair",),
    "core.setting_change": ("SettingChange",),
    "core.skew": ("Skew",),
    "core.status": ("Status",),
    "estimators.custom": ("register_measure",),
    "outputs.base": ("Output",),
    "pipeline": ("Pipeline",),
    "preprocessing.channels": ("Selection",),
    "settings": ("Settings",),
    "storage.run": ("Run", "load"),
    "stream.chunks": ("BadSpan", "Channel", "Chunk", "Header", "Metadata", "Span", "SspProjector", "StampedText"),
}
sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> Any:
    if home := next((home for home, names in _HOMES.items() if name in names), None):
        return getattr(importlib.import_module(f"syncscope.{home}"), name)
    if name in __all__:
        return importlib.import_module(f"syncscope.{name}")
    raise AttributeError(f"module 'syncscope' has no attribute {name!r}")

"""Settings to start from."""

from typing import Any

from syncscope.settings import Settings
from syncscope.settings.preprocessing import ChannelSettings

PRESETS: dict[str, dict[str, Any]] = {
    "Coupling between electrodes (the defaults)": {},
    "Signal check: band power only": {"measures": "power", "bands": "delta,theta,alpha,beta", "null": "off"},
    "Coupling between brain regions": {"measures": "iplv", "source": "eloreta"},
    "Change from the first minute": {"measures": "iplv,power", "null": "baseline", "calibration": 60},
    "Neurofeedback: alpha coupling of C3 and C4, 8 minutes": {
        "measures": "iplv",
        "bands": "alpha",
        "window": 1.5,
        "filter": "fast",
        "features": ["motor=iplv:alpha:C3/C4"],
        "smooth": 0.3,
        "rewards": ["motor=up:staircase:0.4"],
        "dwell": 0.2,
        "inhibits": ["artifact"],
        "blocks": [
            "baseline=60:instruction=Sit still and look at the screen.",
            *["train=180:feedback:instruction=Raise the bar.", "rest=30:instruction=Rest."] * 2,
        ],
    },
}


def preset(name: str, before: Settings) -> Settings:
    """What describes the amplifier and the room, such as the channels and the notch, stays as it was."""
    kept = before.model_dump(exclude_unset=True, include=set(ChannelSettings.model_fields))
    return Settings(**kept | PRESETS[name])

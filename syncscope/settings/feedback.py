"""The settings of features and rewards."""

from functools import partial
from typing import Annotated

from syncscope.settings import parsing
from syncscope.settings.blocks import Blocks
from syncscope.settings.options import Definitions, Items, Names, Need, Option, PathText, Scope, Seconds, Section

MIC, MIC_MEASURE = "mic", "imcoh"
"""A kind of feature, and the measure that it takes between its two spatial filters."""

_option = partial(Option, group="Features and feedback")
_REWARDED = (Need("without --reward", lambda settings: settings.rewards),)


def goal_sign(rule: str) -> int:
    """1 if a reward rule asks for a rise, -1 for a fall."""
    return -1 if parsing.folded(rule).startswith("down") else 1


class FeedbackSettings(Section):
    features: Annotated[
        Definitions,
        _option(
            "NAME=MEASURE:BAND:A/B",
            "The mean over edges between two groups of nodes; or NAME=efficiency:MEASURE:BAND "
            "(also strength, clustering, modularity), NAME=mic:BAND:NODES, NAME=X-Y, NAME=X/Y.",
            '["motor=iplv:alpha:C3/C4"]',
            "items",
            flag="feature",
            scope=Scope.FRAMES | Scope.TRIALS | Scope.EPOCHS | Scope.COMPARE,
            calibrates=lambda settings: any(
                parsing.folded(text.partition(":")[0]) == MIC for text in settings.features.values()
            ),
        ),
    ] = {}
    smooth: Annotated[
        Seconds,
        _option(
            "S",
            "The time constant of the features' smoothing. Default: 0.",
            "0.5",
            needs=(Need("without --feature", lambda settings: settings.features),),
        ),
    ] = 0.0
    rewards: Annotated[
        Definitions,
        _option(
            "FEATURE=RULE",
            "up: or down:, then threshold:V, z:Z, percentile:P, staircase:SHARE or chance.",
            '["motor=up:percentile:70"]',
            "items",
            flag="reward",
            calibrates=lambda settings: any(
                parsing.folded(part) == "z" for rule in settings.rewards.values() for part in rule.split(":")
            ),
        ),
    ] = {}
    dwell: Annotated[
        Seconds, _option("S", "How long a rule must hold before it rewards. Default: 0.", "0.3", needs=_REWARDED)
    ] = 0.0
    refractory: Annotated[
        Seconds, _option("S", "The least time from one reward to the next. Default: 0.", "1.0", needs=_REWARDED)
    ] = 0.0
    inhibits: Annotated[
        Items,
        _option(
            "WHAT",
            "No reward during artifact, muscle, FEATURE>V or FEATURE<V.",
            '["artifact"]',
            "items",
            flag="inhibit",
        ),
    ] = ()
    blocks: Annotated[
        Blocks,
        _option(
            "NAME=SECONDS",
            "Timed blocks in order; the run ends with the last. Add :feedback to reward in one, "
            "and then :instruction=TEXT to show a text.",
            '["baseline=60", "train=120:feedback", "rest=30"]',
            "items",
            flag="block",
        ),
    ] = ()
    block_start: Annotated[Names, _option("A,B", "Reward only after one of these markers.", '["go"]', "list")] = ()
    block_end: Annotated[Names, _option("A,B", "Stop rewarding at one of these markers.", '["rest"]', "list")] = ()
    sham: Annotated[
        PathText | None,
        _option(
            "DIR", "Feed back an earlier run's features in place of the true ones.", '"runs/earlier"', names_file=True
        ),
    ] = None

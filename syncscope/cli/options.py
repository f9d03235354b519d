"""The table of analysis options, from which the flags and the starting settings file are made."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from syncscope.settings.model import Settings


@dataclass(frozen=True)
class Option:
    flag: str
    form: str
    help: str
    example: str
    """As TOML."""
    kind: Literal["one", "list", "items", "switch"] = "one"
    """A `list` flag takes commas and can be repeated; an `items` flag can only be repeated."""

    @property
    def name(self) -> str:
        return self.flag.replace("-", "_")


MEASURE_NAMES = "plv, iplv, ciplv, pli, wpli, coh, imcoh, aec, aec_orth, mi, bplv, mutinfo, power"
OPTIONS: dict[str, tuple[Option, ...]] = {
    "Measures": (
        Option("measure", "A,B", f"From {MEASURE_NAMES}. Default: plv,iplv.", '["plv", "iplv"]', "list"),
        Option(
            "band",
            "NAME[=LO-HI]",
            "delta, theta, alpha, beta, gamma, or your own. Default: theta, alpha and beta.",
            '["alpha", "mu=9-12"]',
            "list",
        ),
        Option("morlet", "LO-HI:COUNT", "Log-spaced wavelets instead of bands.", '"4-40:12"'),
        Option("cycles", "N", "Cycles of each wavelet. Default: 5.", "5"),
        Option(
            "pac",
            "NAME=LO-HI:LO-HI",
            "Phase and amplitude bands for mi. Default: theta-gamma=4-8:30-48.",
            '["theta-gamma=4-8:30-48"]',
            "items",
        ),
        Option(
            "biphase",
            "NAME=LO-HI:LO-HI",
            "The two source bands for bplv. Default: alpha-beta=8-13:18-24.",
            '["alpha-beta=8-13:18-24"]',
            "items",
        ),
        Option("window", "[MEASURE=]S", "Seconds. Default: 2, but 10 for aec, aec_orth and mi.", "2.0", "list"),
        Option("hop", "S", "Seconds between frames. Default: 0.1.", "0.1"),
        Option("envelope", "KIND", "amplitude, power or log, for aec and aec_orth. Default: amplitude.", '"amplitude"'),
        Option("filter", "KIND", "linear, or fast for less delay within a band. Default: linear.", '"linear"'),
        Option("seeds", "A,B", "Compute only the edges of these nodes or regions.", '["C3"]', "list"),
        Option("scan", "MEASURE:A/B", "Map mi or bplv between two nodes over frequencies.", '["mi:C3/C3"]', "items"),
    ),
    "Channels and cleaning": (
        Option("channels", "A,B", "Use only these channels, or kinds such as grad.", '["C3", "Cz", "C4"]', "list"),
        Option("exclude", "A,B", "Leave these channels out.", '["Fp1"]', "list"),
        Option("labels", "A,B", "Name all the input's channels, in order.", '["C3", "Cz", "C4"]', "list"),
        Option("montage", "NAME|FILE", "Electrode positions, where names do not give them.", '"biosemi64"'),
        Option("sfreq", "HZ", "The sampling rate, where the input lacks it or has it wrong.", "250"),
        Option("unit", "UNIT", "V, mV, uV or nV, where the input lacks it or has it wrong.", '"uV"'),
        Option(
            "reference",
            "KIND|NAME",
            "auto, average, none, or channels. Default: auto, an average of 16 or more.",
            '"auto"',
        ),
        Option("notch", "HZ", "Take out the mains frequency and its harmonics.", "50"),
        Option("reject", "", "Make the windows that an artifact touches invalid.", "true", "switch"),
        Option("ica", "FILE", "Take out the excluded components of an ICA saved by mne.", '"session-ica.fif"'),
        Option("eog", "A,B", "Regress these channels out, as learnt in the calibration.", '["VEOG"]', "list"),
    ),
    "Sources": (
        Option(
            "source", "METHOD", "lcmv, mne, dspm, sloreta, eloreta or loreta. Default: none, the sensors.", '"lcmv"'
        ),
        Option("atlas", "NAME|FILE", "desikan, grid, or a FreeSurfer .annot file. Default: desikan.", '"desikan"'),
        Option(
            "point",
            "NAME=X,Y,Z",
            "One more node, at MNI millimetres or a vertex such as lh:1234.",
            '["hand=-38,-22,56"]',
            "items",
        ),
        Option("forward", "FILE", "The person's own forward solution, from mne.", '"person-fwd.fif"'),
        Option("subject", "DIR", "The person's FreeSurfer folder.", '"subjects/person"'),
        Option("trans", "FILE", "The transform from head to MRI, for --subject.", '"person-trans.fif"'),
    ),
    "Thresholds": (
        Option("null", "KIND", "shift, baseline, mixing or off. Default: shift.", '"shift"'),
        Option("alpha", "P", "The error rate. Default: 0.05.", "0.05"),
        Option(
            "correction", "KIND", "max, fdr or none, over the edges of one series and window. Default: max.", '"max"'
        ),
        Option("calibration", "S|FILE", "The first seconds, or a recording. Default: 30 s, where needed.", "30"),
        Option("history", "S", "The past that surrogates come from. Default: 30 windows.", "60"),
        Option("seed", "N", "Of the random numbers. Default: 0.", "0"),
    ),
    "Features and feedback": (
        Option(
            "feature",
            "NAME=MEASURE:BAND:A/B",
            "The mean over edges between two groups of nodes; or NAME=X-Y, NAME=X/Y.",
            '["motor=iplv:alpha:C3/C4"]',
            "items",
        ),
        Option("smooth", "S", "The time constant of the features' smoothing. Default: 0.", "0.5"),
        Option("alarm-rate", "R", "False alarms an hour, for each feature. Default: 1.", "1"),
        Option(
            "reward",
            "FEATURE=RULE",
            "up: or down:, then threshold:V, z:Z, percentile:P, staircase:SHARE or chance.",
            '["motor=up:percentile:70"]',
            "items",
        ),
        Option("dwell", "S", "How long a rule must hold before it rewards. Default: 0.", "0.3"),
        Option("refractory", "S", "The least time from one reward to the next. Default: 0.", "1.0"),
        Option("inhibit", "WHAT", "No reward during artifact, FEATURE>V or FEATURE<V.", '["artifact"]', "items"),
        Option("block-start", "A,B", "Reward only after one of these markers.", '["go"]', "list"),
        Option("block-end", "A,B", "Stop rewarding at one of these markers.", '["rest"]', "list"),
        Option("sham", "DIR", "Feed back an earlier run's features in place of the true ones.", '"runs/earlier"'),
    ),
    "Trials": (
        Option("event", "A,B", "The markers to lock to; each is a condition.", '["T1", "T2"]', "list"),
        Option("table", "FILE", "CSV or TSV of trials: onset, condition, and behaviour.", '"trials.tsv"'),
        Option("tmin", "S", "The first time, from the event. Default: -0.5.", "-0.5"),
        Option("tmax", "S", "The last time. Default: 1.5.", "1.5"),
        Option("multitaper", "LO-HI", "Multitapers in quarter octaves instead of bands.", '"4-64"'),
        Option("biphase-scan", "LO-HI:LO-HI", "bplv at all pairs of frequencies, 6 Hz apart.", '"6-24:48-96"'),
        Option("span", "S", "Also average over this long around each time. Default: 0.", "0.1"),
        Option("remove-evoked", "", "Subtract each condition's mean response.", "true", "switch"),
        Option("balance", "", "Keep equally many trials of each condition.", "true", "switch"),
        Option("stratify", "", "Keep trials so that the conditions match in power.", "true", "switch"),
        Option("pooled", "", "Calibrate on the trials of all conditions.", "true", "switch"),
        Option("baseline", "START:END", "The times to compare with.", '"-0.5:-0.1"'),
        Option("interval", "START:END", "The times of interest. Default: from the event on.", '"0:1"'),
        Option("contrast", "A,B", "Compare two conditions, A less B.", '["T1", "T2"]', "list"),
        Option("test", "A,B", "From shuffle, labels, baseline-swap, forward-back.", '["shuffle"]', "list"),
        Option("permutations", "N", "For each test. Default: 199.", "999"),
        Option("behaviour", "COLUMN", "1 for correct trials, 0 for wrong; splits each feature by phase.", '"correct"'),
    ),
    "Groups": (
        Option(
            "group-test",
            "A,B",
            "From cluster, wilcoxon, systems, homologous, modes, interactions. Default: cluster.",
            '["cluster"]',
            "list",
        ),
        Option("cluster-alpha", "P", "Where t is cut before clustering. Default: 0.01.", "0.01"),
        Option("discovery", "KIND", "fdr, or discard, which controls no error rate. Default: fdr.", '"fdr"'),
    ),
    "Run": (Option("duration", "S", "Stop after this many seconds of data.", "300"),),
}
RUN_PANELS = tuple(panel for panel in OPTIONS if panel not in ("Trials", "Groups"))
LIVE_TRIAL_FLAGS = ("event", "tmin", "tmax", "multitaper", "span", "remove-evoked", "balance")
_TYPES = {"one": str | None, "list": list[str] | None, "items": list[str] | None, "switch": bool | None}
_COMMON = {
    "config": Annotated[
        Path | None, typer.Option(metavar="FILE", help="Settings in TOML; flags win.", rich_help_panel="Run")
    ],
    "plugin": Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE.py", help="Python that adds measures or outputs.", rich_help_panel="Run"),
    ],
}
Debug = Annotated[bool, typer.Option("--debug", metavar="", help="Show a traceback on errors.", rich_help_panel="Run")]


@dataclass(frozen=True)
class Choices:
    """What the user asked for, by file and by flag."""

    flags: dict[str, Any]
    config: Path | None
    plugins: list[Any]

    @property
    def changes_anything(self) -> bool:
        return bool(self.flags or self.config)

    def given(self) -> dict[str, Any]:
        """By the names of `Settings`' fields."""
        from syncscope.settings.files import read_options
        from syncscope.settings.model import FLAG_SPELLINGS

        flags = {FLAG_SPELLINGS.get(name, name): value for name, value in self.flags.items()}
        return _laid_over(read_options(self.config) if self.config else {}, flags)

    def settings(self, beneath: Mapping[str, Any] | None = None) -> "Settings":
        from syncscope.settings.model import Settings

        return Settings(**_laid_over(beneath or {}, self.given()))


def with_options(*panels: str, only: tuple[str, ...] = ()) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the flags of these panels (or of all) and those in `only`, as one `choices` argument."""
    chosen = [
        (panel, option)
        for panel, options in OPTIONS.items()
        for option in options
        if panel in panels or option.flag in only or not (panels or only)
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(config: Path | None, plugin: list[Path] | None, debug: bool, **arguments: Any) -> None:
            from syncscope.cli.plugins import load_plugin

            given = {option: arguments.pop(option.name) for _, option in chosen}
            flags = {
                option.name: ",".join(value) if option.kind == "list" else value
                for option, value in given.items()
                if value is not None and value != []
            }
            command(choices=Choices(flags, config, [load_plugin(path) for path in plugin or ()]), **arguments)

        own = [item for item in inspect.signature(command).parameters.values() if item.name != "choices"]
        annotations: dict[str, Any] = {option.name: _annotation(panel, option) for panel, option in chosen} | _COMMON
        keyword = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in annotations.items()]
        added.append(inspect.Parameter("debug", keyword, default=False, annotation=Debug))
        wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {item.name: item.annotation for item in (*own, *added)}
        return wrapper

    return decorate


def _annotation(panel: str, option: Option) -> Any:
    flag = f"--{option.flag}/--no-{option.flag}" if option.kind == "switch" else f"--{option.flag}"
    about = typer.Option(flag, metavar=option.form, help=option.help, rich_help_panel=panel, show_default=False)
    return Annotated[_TYPES[option.kind], about]


def _laid_over(beneath: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Later settings win, also over those that they stand in for."""
    from syncscope.settings.model import Settings

    merged = {**beneath, **above}
    if "bands" in above and "morlet" not in above:
        merged.pop("morlet", None)
    if "window" in above and "window" in beneath and "=" in str(above["window"]):
        earlier, later = Settings(window=beneath["window"]), Settings(window=above["window"]).window
        names = earlier.window if isinstance(earlier.window, dict) else MEASURE_NAMES.split(", ")
        merged["window"] = {name: earlier.window_of(name) for name in names} | (
            later if isinstance(later, dict) else {}
        )
    return merged

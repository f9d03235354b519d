"""What was released stays. Lines may be added to `surface.txt`, and none removed; stored runs never change."""

import importlib
import inspect
import json
import re
import shutil
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
import typer

import syncscope
from syncscope.cli.app import app
from syncscope.core.measures import MEASURES
from syncscope.settings.parsing import NAMED_BANDS

pytestmark = pytest.mark.usefixtures("quick_reports")

HERE = Path(__file__).parent
HANDED_OUT = ("Run", "LiveFrames", "Layout", "Series", "Feature", "Reading", "Feedback", "Marker", "Alarm", "Status")


def is_plain(value):
    return all(map(is_plain, value)) if isinstance(value, tuple) else isinstance(value, int | float | str | None)


def arguments_of(name, function):
    """Each argument with its place and its default, if it has them."""
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({argument.name}{'' if argument.kind == argument.KEYWORD_ONLY else f' at {place}'})"
        if is_plain(argument.default):
            yield f"{name}({argument.name}={argument.default!r})"


def defaults_of_settings():
    """As they are filled in for a run, since many are None until then."""
    plain = syncscope.Settings()
    yield from (f"default {name}: {value!r}" for name, value in plain.resolved(250).model_dump().items())
    for measure in MEASURES:
        own = plain.changed(measures=measure).resolved(250)
        yield f"default for {measure}: {own.window_of(measure)} s in {getattr(own, MEASURES[measure].bands)}"
    yield from (f"default band {name}: {plain.changed(bands=name).bands[name]}" for name in NAMED_BANDS)
    yield f"default calibration for a baseline: {plain.changed(null='baseline').resolved(250).calibration}"


def members_of(name, kind):
    attributes = {
        member: value
        for base in reversed(kind.__mro__)
        if base.__module__.startswith("syncscope")
        for member, value in vars(base).items()
    }
    own = {*attributes, *getattr(kind, "__dataclass_fields__", ()), *getattr(kind, "model_fields", ())}
    for member in own - {"model_config"}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(method := attributes.get(member)):
                yield from arguments_of(f"{name}.{member}", method)


def surface():
    for module in (
        syncscope,
        syncscope.estimators,
        syncscope.graph,
        syncscope.trials,
        syncscope.group,
        syncscope.plots,
    ):
        for name in module.__all__:
            item, full = getattr(module, name), f"{module.__name__}.{name}"
            yield full
            if inspect.isfunction(item) or name in ("Pipeline", "Channel", "Control"):
                yield from arguments_of(full, item)
            if inspect.isclass(item):
                yield from members_of(full, item)
    for name in HANDED_OUT:
        yield from members_of(name, getattr(syncscope, name))
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            yield from (f"syncscope {name} {flag}" for flag in option.opts)
            if option.default and is_plain(option.default):
                yield f"syncscope {name} {option.opts[0]} is {option.default!r} by default"
    yield from defaults_of_settings()
    for schema in files("syncscope").joinpath("outputs/schemas").iterdir():
        yield from (
            f"topic {schema.name.removesuffix('.json')}: {field}"
            for field in json.loads(schema.read_text())["properties"]
        )


@pytest.fixture(scope="module")
def listed_and_present():
    return set((HERE / "surface.txt").read_text(encoding="utf-8").splitlines()), set(surface())


def test_every_released_name_flag_default_and_topic_is_still_there(listed_and_present):
    listed, present = listed_and_present
    assert sorted(listed - present) == []


def test_nothing_is_public_without_being_listed(listed_and_present):
    listed, present = listed_and_present
    assert not present - listed, "Make these private, or add them to surface.txt:\n" + "\n".join(
        sorted(present - listed)
    )


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("run", "Run"),
        ("layout", "Layout"),
        ("events", "Marker"),
        ("frame", "Reading"),
        ("status", "Status"),
        ("errors", "InputError"),
        ("api", "LiveFrames"),
        ("pipeline", "Pipeline"),
        ("settings", "Settings"),
    ],
)
def test_classes_can_still_be_imported_from_where_they_were(module, name):
    assert getattr(importlib.import_module(f"syncscope.{module}"), name) is getattr(syncscope, name)


def test_every_class_in_a_public_signature_is_public_too():
    modules = (syncscope, syncscope.graph, syncscope.trials, syncscope.group)
    public = [getattr(module, name) for module in modules for name in module.__all__]
    holders = [item for item in public if inspect.isclass(item) or inspect.isfunction(item)]
    for kind in filter(inspect.isclass, public):
        members = (getattr(value, "fget", value) for name, value in vars(kind).items() if not name.startswith("_"))
        holders += filter(inspect.isfunction, members)
    hints = " ".join(repr(hint) for item in holders for hint in inspect.get_annotations(item).values())
    named = set(re.findall(r"syncscope\.[\w.]*\.([A-Z]\w+)", hints))
    assert len(named) > 15 and named - {getattr(item, "__name__", "") for item in public} == set()


def test_a_run_folder_of_format_1_opens_whole_and_replays(cli, tmp_path):
    """A simulated live run of three channels, in which C3 and C4 couple from 10 s on."""
    folder = shutil.copytree(HERE / "format-1", tmp_path / "old")
    run = syncscope.load(folder)
    assert (run.nodes, len(run.times), len(list(run.frames()))) == (["C3", "C4", "Cz"], 40, 40)
    assert run.significant("iplv", "alpha")[-1, 0, 1] and run.p("iplv", "alpha")[-1, 0, 1] <= 0.05
    assert [marker.text for marker in run.markers] == ["go"] * 4 and run.controls[0].action == "exclude"
    assert 10 < run.alarms("motor")[0] < 20 and run.feature("motor", "reward")[-1] and run.scan("mi:C3").ndim == 3
    assert syncscope.trials.load(folder)["n_trials"].item() == 4
    assert cli("replay", folder, "--out", tmp_path / "new").status == cli("report", folder).status == 0
    np.testing.assert_allclose(
        syncscope.load(tmp_path / "new").values("iplv", "alpha"), run.values("iplv", "alpha"), atol=1e-3
    )


def test_a_run_folder_of_format_1_with_networks_opens_whole(cli, tmp_path):
    """A simulated replay of six channels with a given skew, in which C3 leads C4 throughout."""
    folder = shutil.copytree(HERE / "format-1-networks", tmp_path / "old")
    run = syncscope.load(folder)
    network, first, second = run.network("alpha"), run.nodes.index("C3"), run.nodes.index("C4")
    assert [round(item.seconds) for item in run.networks("alpha")] == [19, 21, 23, 23, 23]
    assert network.significant[first, second] and network.values[first, second] > 0.5
    (pair,) = network.pairs
    assert pair.p <= 0.05 and set(np.abs(pair.patterns).argmax(axis=1)) == {first, second}
    np.testing.assert_allclose(run.layout.skew.delays, 1e-4 * np.arange(6), atol=1e-9)
    assert run.feature("best")[-1] > 0.5 and cli("report", folder).status == 0


def test_a_comparison_of_format_1_opens_whole(cli, tmp_path):
    """Simulated, with four channels, of which C3 and C4 are coupled in the task."""
    folder = shutil.copytree(HERE / "format-1-compare", tmp_path / "old")
    result = syncscope.Comparison.load(folder)
    assert result.names == ("task", "rest") and "1 edge higher in task" in result.answer
    assert result.of("plv", "alpha", "p")[0, 1] < 0.01 and result["feature_difference"].item() > 0.4
    assert cli("report", folder).status == cli("export", folder, "--out", tmp_path / "tables").status == 0


def test_a_session_of_format_1_with_blocks_and_changes_opens_whole_and_replays(cli, tmp_path):
    """A simulated live run in which C3 leads C4, with a pause, an added band and another reference."""
    folder = shutil.copytree(HERE / "format-1-session", tmp_path / "old")
    run = syncscope.load(folder)
    assert [(block.name, block.feedback, len(block.pauses)) for block in run.blocks] == [
        ("baseline", False, 0),
        ("train", True, 1),
        ("rest", False, 0),
    ]
    assert [change.text for change in run.setting_changes] == ["band beta added", "reference auto to Cz"]
    assert np.isnan(run.values("dpli", "beta")[10]).all() and run.values("dpli", "alpha")[-1, 0, 1] > 0.8
    assert run.feature("motor", "reward").any() and not run.feature("motor", "inhibited").any()
    assert cli("replay", folder, "--out", tmp_path / "new").status == cli("report", folder).status == 0
    again = syncscope.load(tmp_path / "new")
    assert (again.blocks, again.setting_changes) == (run.blocks, run.setting_changes)
    np.testing.assert_allclose(again.feature("motor"), run.feature("motor"), atol=1e-3)

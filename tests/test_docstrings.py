"""The public API's docstrings are complete, and their examples give what they show."""

import ast
import doctest
import inspect
import re
import runpy
import shutil
import sys
from functools import cached_property
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString, get_doc_object
from numpydoc.validate import validate

import syncscope
from syncscope.cli import main
from syncscope.core.accessor import Accessor
from syncscope.core.measures import MEASURES

ROOT = Path(__file__).parents[1]
# Sections that exist and are in order; parameters that are all there, in order, typed and described; what comes back.
CHECKS = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR03", "PR04", "PR07", "PR10", "RT01", "RT03", "YD01"}


def own_bases(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("syncscope")]


def public(module=syncscope):
    """Every public function, class, method and property, by its full name."""
    for name in module.__all__:
        item, full = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(item):
            yield from public(item)
        elif callable(item):
            yield full, item
            for member in sorted(
                {key for base in own_bases(item) for key in vars(base)} if inspect.isclass(item) else ()
            ):
                value = inspect.getattr_static(item, member)
                if not member.startswith("_") and (inspect.isroutine(value) or isinstance(value, property)):
                    yield f"{full}.{member}", getattr(item, member)


PUBLIC = dict(public()) | {
    f"dataset.syncscope.{name}": item for name, item in vars(Accessor).items() if not name.startswith("_")
}
WITH_EXAMPLES = [name for name, item in PUBLIC.items() if ">>>" in (item.__doc__ or "")]


def attributes_of(kind):
    """Fields, and what its methods set."""
    names = {name for base in own_bases(kind) for name in inspect.get_annotations(base)}
    names |= {*getattr(kind, "__members__", ())}
    for base in own_bases(kind):
        code = ast.walk(ast.parse(inspect.getsource(base)))
        stored = (node for node in code if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store))
        names |= {node.attr for node in stored if ast.unparse(node.value) == "self"}
    return {name for name in names if not name.startswith("_")} - {"model_config"}


def faults_of(name, item):
    if not inspect.getdoc(item):
        return ["no docstring"]
    if isinstance(item, property | cached_property):
        return []
    parts = NumpyDocString(inspect.getdoc(item))
    errors = {code: text for code, text in validate(get_doc_object(item))["errors"] if code in CHECKS}
    if inspect.isclass(item):
        # What the library hands out lists its attributes, and what a user builds lists its parameters too.
        described = [entry for entry in parts["Parameters"] + parts["Attributes"] if entry.type and entry.desc]
        listed = {word for entry in described for word in entry.name.split(", ")}
        if not parts["Parameters"] or item is syncscope.Settings:
            errors = {code: text for code, text in errors.items() if code not in ("PR01", "PR02", "PR03")}
        errors.pop("RT01", None), errors.pop("YD01", None)
        if missing := attributes_of(item) - listed:
            errors["attributes"] = f"attributes without a type and a description: {sorted(missing)}"
        named = {word for entry in parts["Attributes"] for word in entry.name.split(", ")}
        if unknown := named - attributes_of(item) - {*dir(item)}:
            errors["unknown"] = f"no such attributes: {sorted(unknown)}"
    elif "." not in item.__qualname__ and name not in WITH_EXAMPLES:
        errors["example"] = "no example"
    return list(errors.values())


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    assert faults_of(name, PUBLIC[name]) == []


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder, script = tmp_path_factory.mktemp("samples"), runpy.run_path(str(ROOT / "examples" / "sample_data.py"))
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
        patch.chdir(folder)
        patch.setattr(sys, "argv", ["syncscope", *script["REPLAY"].split()])
        script["write_recordings"]()
        main()
    assert not ended.value.code
    return folder


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_gives_what_it_shows(name, samples, tmp_path, monkeypatch, request):
    text = inspect.getdoc(PUBLIC[name])
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "samples"))
    if 'stream="amp"' in text:
        request.getfixturevalue("amplifier")("amp", labels=["C3", "Cz", "C4"])
    example = doctest.DocTestParser().get_doctest(text, {"np": np, "syncscope": syncscope}, name, None, 0)
    report = []
    with mock.patch.dict(MEASURES):  # an example may register one
        outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example, out=report.append)
    assert not outcome.failed, "".join(report)


def test_the_reference_has_every_public_name():
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs" / "api").glob("*.rst"))
    listed = re.findall(r"^\.\. auto\w+:: (?:syncscope\.)?(\w+)(?:\(\))?$", pages, re.MULTILINE)
    assert sorted(listed) == sorted(set(syncscope.__all__) - {"__version__"})

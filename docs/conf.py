"""Sphinx's settings. Build the site with `sphinx-build -W docs build/site`."""

import re
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS
from sphinx.application import Sphinx

import syncscope

project = "syncscope"
author = "The syncscope contributors"
copyright = author
release = syncscope.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
myst_heading_anchors = 4
default_role = "py:obj"
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
# numpydoc's own aliases lead into Python's and NumPy's manuals, which a build without a network cannot resolve.
numpydoc_xref_aliases = {name: f":py:obj:`{name}`" for name in DEFAULT_LINKS}
numpydoc_xref_aliases |= {name: f"syncscope.{name}" for name in syncscope.__all__ if name[0].isupper()}
numpydoc_xref_ignore = "all"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give types, with shapes and units

html_theme = "furo"
html_title = f"syncscope {release}"
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["wrap.css"]

ROOT = Path(__file__).parents[1]
FROM_ROOT = {"index": "README.md", "contributing": "CONTRIBUTING.md"}


def seen_from_docs(link: re.Match[str]) -> str:
    target = link[1]
    return f"]({target.removeprefix('docs/') if target.startswith('docs/') else '../' + target}"


def bring_in_root_pages(app: Sphinx, name: str, source: list[str]) -> None:
    """The README and CONTRIBUTING.md stay where people look for them, and are pages of the site too."""
    if name in FROM_ROOT:
        app.env.note_dependency(ROOT / FROM_ROOT[name])
        text = (ROOT / FROM_ROOT[name]).read_text(encoding="utf-8")
        source[0] = re.sub(r"\]\((?!https:|#)([^)]+)", seen_from_docs, text) + "\n" + source[0]
    for page, file in FROM_ROOT.items():
        source[0] = source[0].replace(f"](../{file}", f"]({page}.md")


def list_folders(app: Sphinx, name: str, source: list[str]) -> None:
    """A site cannot offer a folder of the repository, so it offers each file in it."""

    def files(link: re.Match[str]) -> str:
        folder = (Path(app.srcdir) / name).parent / link[2]
        if not folder.is_dir():
            return link[0]
        return f"{link[1]} ({', '.join(f'[{file.stem}]({link[2]}/{file.name})' for file in sorted(folder.iterdir()))})"

    source[0] = re.sub(r"\[([^]]+)\]\((\.\./[^)]+)\)", files, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", list_folders)
    app.connect("source-read", bring_in_root_pages)

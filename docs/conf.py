"""Sphinx's settings for the manual. `make docs` builds it into out/docs."""

import importlib
import re
from pathlib import Path

import cvq_env

project, release = "cvq-env", cvq_env.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
html_theme, html_title = "furo", f"cvq-env {release}"
html_show_copyright = html_show_sphinx = html_copy_source = False
myst_heading_anchors = 3
nb_execution_mode = "off"  # A test runs the tutorial.

default_role = "code"  # Docstrings put names in single backticks, as Markdown does.
napoleon_use_ivar = True
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_preserve_defaults = True
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
autodoc_mock_imports = ["torch", "torchrl", "tensordict", "stable_baselines3", "benchmarl", "ray"]
toc_object_entries_show_parents = "hide"

# In Markdown, a public name links to its source file. On the site it links to its reference.
_TO_SOURCE = re.compile(r"\[`([\w.]+)`\]\(\.\./((?:cvq_env|coordinators|agents|cvq_lab)/\S+)\.py\)")


def _reference_link(found: re.Match[str]) -> str:
    module, name = importlib.import_module(found[2].replace("/", ".")), found[1].rpartition(".")[2]
    getattr(module, name)  # fails the build if the name has moved
    package = found[2].partition("/")[0]
    exported = name in getattr(importlib.import_module(package), "__all__", ())
    return f"{{py:obj}}`{found[1]} <{package if exported else ''}.{name}>`"


def _for_the_site(app: object, name: str, source: list[str]) -> None:
    """Put the README on the first page, and turn the links of the Markdown into the site's."""
    if name == "index":
        readme = Path(__file__).parents[1].joinpath("README.md").read_text()
        readme = re.sub(r"\]\((?!http|#)", "](../", readme).replace("](../docs/", "](")
        source[0] = readme + "\n" + source[0]
    text = source[0].replace("](../README.md", "](index.md")
    text = text.replace("](../CONTRIBUTING.md", "](contributing.md")
    source[0] = _TO_SOURCE.sub(_reference_link, text)


def setup(app):
    app.connect("source-read", _for_the_site)

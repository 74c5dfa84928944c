"""MkDocs hooks that add the README, the notebooks, the models' cards and the reference to the site.

Every page keeps its place in the repository, so the same relative links work in both.
"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

import keras_biosig as kb
from keras_biosig.cli import main

ROOT = Path(__file__).parents[1]
CARDS = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("saved_models/*/README.md"))
PACKAGES = [name for name in kb.__all__ if inspect.ismodule(getattr(kb, name))]
TOP_LEVEL = [name for name in kb.__all__ if callable(getattr(kb, name))]
# Their members are what Keras and scikit-learn call, which those libraries document.
FRAMEWORK_MEMBERS = "build|call|compute_output_shape|compute_output_spec|get_config|from_config|.*_step"


def on_config(config: MkDocsConfig) -> None:
    reference = [{f"kb.{name}": f"reference/{name}.md"} for name in [*sorted(TOP_LEVEL), *PACKAGES]]
    reference.append({"Commands": "reference/commands.md"})
    config.nav[-1:-1] = [{"Pretrained": CARDS}, {"Reference": reference}]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    own = [file for file in files if file.src_dir == config.docs_dir]
    for file in own:
        files.remove(file)
    paths = [f"docs/{file.src_uri}" for file in own if file.inclusion.is_included()]
    for path in [*paths, *CARDS, "README.md", "CHANGELOG.md", "CONTRIBUTING.md", "CITATION.cff"]:
        files.append(File.generated(config, path, abs_src_path=str(ROOT / path)))
    for path, content in [*notebooks(), *reference()]:
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"\.ipynb(?=[)#])", ".md", markdown).replace("```python notest", "```python")


def notebooks() -> Iterator[tuple[str, str | bytes]]:
    for path in ROOT.glob("notebooks/*.ipynb"):
        resources = {"unique_key": path.stem}
        text, resources = MarkdownExporter().from_notebook_node(nbformat.read(path, 4), resources)
        yield f"notebooks/{path.stem}.md", text
        for name, image in resources["outputs"].items():
            yield f"notebooks/{name}", image


def reference() -> Iterator[tuple[str, str]]:
    for name in TOP_LEVEL:
        yield f"reference/{name}.md", entry(f"kb.{name}", getattr(kb, name), level=1)
    for name in PACKAGES:
        package = getattr(kb, name)
        parts = [f"# kb.{name}", inspect.getdoc(package) or ""]
        for member in package.__all__:
            value = getattr(package, member)
            if member in TOP_LEVEL and value is getattr(kb, member):
                parts.append(f"## {member}\n\nThis is the same as [`kb.{member}`]({member}.md).")
            elif callable(value):
                parts.append(entry(member, value, level=2))
            else:
                parts.append(f"## {member}\n\n`{value!r}`")
        yield f"reference/{name}.md", "\n\n".join(parts)
    parts = ["# Commands"]
    for name, command in main.commands.items():
        context = click.Context(command, info_name=f"keras-biosig {name}", terminal_width=90)
        parts.append(f"## {name}\n\n```text\n{command.get_help(context)}\n```")
    yield "reference/commands.md", "\n\n".join(parts)


def entry(heading: str, value: Any, level: int) -> str:
    return f"""::: {value.__module__}.{value.__name__}
    options:
      heading: {heading}
      toc_label: {heading}
      heading_level: {level}
      inherited_members: {str(not heading.endswith("Study")).lower()}
      filters: ["!^_", "!^({FRAMEWORK_MEMBERS})$"]
"""

"""Runs the code in the manual. A block marked `python notest` needs a server or a device, and is only compiled."""

import functools
import os
import re
from pathlib import Path

import click
import matplotlib.pyplot as plt
import pooch
import pytest
from click.testing import CliRunner
from docs.example_files import prepare
from docs.pages import NOTEBOOKS, PAGES, ROOT, blocks, commands, name_of

import keras_biosig as kb
from keras_biosig.cli import main

WITH_PYTHON = [page for page in PAGES if blocks(page, "python")]
COMMANDS = [
    pytest.param(arguments, id=f"{name_of(page)}: {' '.join(arguments[:3])}")
    for page in PAGES
    for arguments in commands(page)
]
# The others train for minutes. They are parsed here, and run small in their own tests.
CHEAP_COMMANDS = ("inspect", "evaluate", "train", "calibrate", "predict", "export")


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """A working folder, in which a download ends the test before it connects."""
    data = os.environ.get("KERAS_BIOSIG_DATA")

    def refuse(*_, **__):
        if not data:
            pytest.skip("needs the real recordings in $KERAS_BIOSIG_DATA")
        pytest.fail("The example would download a file that $KERAS_BIOSIG_DATA lacks.")

    if data:
        monkeypatch.setenv("KERAS_BIOSIG_DATA", str(Path(data).expanduser().resolve()))
    monkeypatch.setattr(pooch.HTTPDownloader, "__call__", refuse)
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / ".cache" / name)
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize("page", WITH_PYTHON, ids=name_of)
@pytest.mark.slow
def test_python_blocks_run_in_order(page):
    prepare(page)
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        code = block.compiled()
        if "notest" not in block.flags:
            exec(code, namespace)


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=name_of)
def test_names_in_prose_and_unrun_code_exist(page):
    for name in set(re.findall(r"\bkb((?:\.\w+)+)", page.read_text("utf-8"))):
        functools.reduce(getattr, name.split(".")[1:], kb)


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize("arguments", COMMANDS)
def test_commands_parse(arguments, monkeypatch):
    monkeypatch.setattr(click.Path, "convert", lambda self, value, *_: value)  # The files are the reader's.
    for command in main.commands.values():
        monkeypatch.setattr(command, "callback", None)
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.slow
def test_cheap_commands_run_in_order():
    page = ROOT / "docs/command-line.md"
    prepare(page)
    cheap = [arguments for arguments in commands(page) if arguments[0] in CHEAP_COMMANDS]
    assert {arguments[0] for arguments in cheap} == set(CHEAP_COMMANDS)
    for arguments in cheap:
        shorter = ["--epochs", "1"] if arguments[0] == "train" else []
        result = CliRunner().invoke(main, arguments + shorter, catch_exceptions=False)
        assert result.exit_code == 0, f"{arguments}: {result.output}"
        for option in {"-o", "--output", "--plot", "--report"} & set(arguments):
            assert Path(arguments[arguments.index(option) + 1]).exists()

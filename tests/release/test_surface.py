"""Programs written against a release keep working. Additions pass; removals and changes fail."""

import functools
import importlib
import json
from pathlib import Path

import keras
import pytest
from release.surface import call_breaks, flag_breaks, flags, parameters

from keras_biosig.cli import main

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("release-*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request):
    return json.loads((request.param / "surface.json").read_text())


def test_there_is_a_release_to_hold_to():
    assert RELEASES


def test_modules_and_their_exports_stay(released):
    for name, exported in released["modules"].items():
        module = importlib.import_module(name)
        assert module.__name__ == name
        assert set(exported) <= set(getattr(module, "__all__", ())), name


def test_names_and_parameters_stay(released):
    breaks = {}
    for path, signature in released["names"].items():
        module, _, members = path.partition(":")
        value = functools.reduce(getattr, members.split("."), importlib.import_module(module))
        if signature is not None and (reason := call_breaks(signature, parameters(value))):
            breaks[path] = reason
    assert breaks == {}


def test_registered_layers_stay(released):
    importlib.import_module("keras_biosig.models")
    assert set(released["layers"]) <= set(keras.saving.get_custom_objects())


def test_commands_and_flags_stay(released):
    for name, old in released["commands"].items():
        assert flag_breaks(old, flags(main.commands[name] if name else main)) == [], name


@pytest.mark.parametrize(
    ("current", "breaks"),
    [
        (lambda a, b=1, *, c=2: None, False),
        (lambda a, b=1, new=0, *, other=0, c=2, **more: None, False),
        (lambda a, renamed=1, *, c=2: None, True),
        (lambda a, b=2, *, c=2: None, True),
        (lambda a, new=0, b=1, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=1: None, True),
        (lambda a, b=1, *, c=2, required: None, True),
    ],
)
def test_which_changes_of_parameters_count_as_breaks(current, breaks):
    assert bool(call_breaks(parameters(lambda a, b=1, *, c=2: None), parameters(current))) == breaks


def test_which_changes_of_flags_count_as_breaks():
    old = flags(main.commands["evaluate"])
    split = old["--split"]
    assert (
        flag_breaks(old, old | {"--new": split, "--split": split | {"choices": [*split["choices"], "x"]}})
        == []
    )
    for change in ({"default": "subject"}, {"choices": ["trial"]}, {"required": True}):
        assert flag_breaks(old, old | {"--split": split | change}) == ["--split"]
    assert flag_breaks(old | {"--gone": split}, old) == ["--gone"]

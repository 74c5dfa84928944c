"""docs/api.md lists the public names, no more and no fewer."""

import inspect
import re

from docs.pages import ROOT

import keras_biosig as kb


def exported(module, prefix):
    for name in module.__all__:
        value = getattr(module, name)
        yield f"{prefix}.{name}", value
        if inspect.ismodule(value) and hasattr(value, "__all__"):
            yield from exported(value, f"{prefix}.{name}")


def members(cls):
    """Public methods and properties, but not those that scikit-learn adds."""
    for name, value in inspect.getmembers(cls, lambda value: callable(value) or isinstance(value, property)):
        function = getattr(value, "fget", value)
        if not name.startswith("_") and function.__module__.startswith("keras_biosig"):
            yield f"{cls.__name__}.{name}", function


def public():
    names = dict(exported(kb, "kb"))
    for cls in (kb.Trials, kb.Decoder, kb.evaluation.Report, kb.Stream):
        names.update(members(cls))
    return names


def listed():
    """The names in headings and in the tables' first columns."""
    places = re.findall(r"^(?:#+ .*|\|[^|]*)", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    return [name for place in places for name in re.findall(r"`([\w.]+)`", place)]


def test_every_public_name_is_listed():
    assert sorted(public().keys() - set(listed())) == []


def test_every_listed_name_is_public_and_listed_once():
    names, known = listed(), public()
    assert [name for name in names if name not in known or names.count(name) > 1] == []


def test_every_public_name_has_a_docstring():
    def lacks_one(value):
        text = (value.__doc__ or "").strip()
        # Dataclasses and named tuples are given their signature.
        return not text or text.startswith(f"{value.__name__}(")

    code = {name: value for name, value in public().items() if callable(value) or inspect.ismodule(value)}
    assert [name for name, value in code.items() if lacks_one(value)] == []

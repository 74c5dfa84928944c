"""What the site's reference and its table of models are made from."""

import inspect
import re

import model_table
import pytest
import yaml
from docs.pages import ROOT

import keras_biosig as kb

# These layers do plain arithmetic, which no paper owns.
NO_METHOD = {"BandPass", "LogPower", "Notch", "RemoveMean", "Rescale", "Standardize"}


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


def test_every_public_name_has_a_docstring():
    def lacks_one(value):
        text = (value.__doc__ or "").strip()
        # Dataclasses and named tuples are given their signature.
        return not text or text.startswith(f"{value.__name__}(")

    public = dict(exported(kb, "kb"))
    for cls in (kb.Trials, kb.Decoder, kb.evaluation.Report, kb.Stream):
        public.update(members(cls))
    code = {name: value for name, value in public.items() if callable(value) or inspect.ismodule(value)}
    assert [name for name, value in code.items() if lacks_one(value)] == []


def test_every_method_cites_a_doi():
    evaluation = kb.evaluation
    methods = [kb.dsp.emd, kb.dsp.gammatone, kb.explain, kb.training.fit_two_phase, evaluation.compare]
    methods += [
        getattr(evaluation, name) for name in ("BandPowerLDA", "CSPLDA", "PNN", "RBFSVM", "TangentSpace")
    ]
    for package in (kb.augment, kb.features, kb.layers, kb.models):
        names = [name for name in package.__all__ if name[0].isupper() and name not in NO_METHOD]
        methods += filter(callable, (getattr(package, name) for name in names))
    cited = re.compile(r"References:\n(.+\n)*.*doi\.org/10\.\d{4,}/")
    assert (
        len(methods) > 50
        and [method.__name__ for method in methods if not cited.search(method.__doc__)] == []
    )


@pytest.mark.parametrize("name", kb.models.names())
def test_the_table_of_models_is_current(name):
    assert model_table.described(name) in model_table.PAGE.read_text("utf-8"), (
        "Run python docs/model_table.py"
    )


def test_the_citation_and_the_changelog_name_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == kb.__version__
    assert (
        re.search(r"^## (\d.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)[1]
        == kb.__version__
    )

"""Estimators from names and options."""

import inspect
from collections.abc import Callable
from typing import Any

import keras_biosig as kb
from keras_biosig.cli._quiet import start_tensorflow

BASELINES = {
    "band_power_lda": "BandPowerLDA",
    "csp_lda": "CSPLDA",
    "rbf_svm": "RBFSVM",
    "tangent_space": "TangentSpace",
}
_NETWORKS_ONLY = (
    "epochs",
    "batch_size",
    "learning_rate",
    "augment",
    "ring",
    "notch",
    "class_weight",
    "time_budget",
    "C",
)


def spelling(name: str) -> str:
    name = name.lower().replace("-", "_")
    return {kind.lower(): key for key, kind in BASELINES.items()}.get(name, name)


def estimators(
    names: list[str],
    model_args: dict[str, Any],
    paper: str | None = None,
    for_values: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """Checks every name and argument before any is trained. `options` are those of `Decoder`."""
    from keras_biosig._base import checks

    names = list(dict.fromkeys(map(spelling, names)))
    if for_values:
        of_classes = [
            *(name for name in names if name in BASELINES),
            *(["--paper"] if paper is not None else []),
        ]
        if options.pop("class_weight") or of_classes:
            raise ValueError(
                f"{(of_classes or ['--class-weight'])[0]} is for classes, so it cannot go with --values."
            )
    if set(names) - set(BASELINES):
        start_tensorflow()
        for name in names:
            checks.one_of("model", name, ["auto", *kb.models.names(), *BASELINES])
        for name in options["augment"] or ():
            checks.one_of("augment", name, kb.augment.names())
    elif given := [name for name in _NETWORKS_ONLY if options[name]]:
        raise ValueError(f"`{given[0]}` applies to networks, but every model here is a baseline.")

    arguments: dict[str, dict[str, Any]] = {name: {} for name in names}
    for key, value in model_args.items():
        owner, _, argument = key.rpartition(".")
        if owner and spelling(owner) not in names:
            raise ValueError(f"--model-arg {key} names none of the models: {', '.join(names)}.")
        for name in [spelling(owner)] if owner else names:
            if argument not in (known := _arguments_of(name)):
                scope = " Write MODEL.NAME=VALUE for one model alone." * (len(names) > 1 and not owner)
                raise ValueError(
                    f"{name} has no argument {argument!r}. It has: {', '.join(known) or 'none'}."
                    f"{checks.suggestion(argument, known)}{scope}"
                )
            arguments[name][argument] = value

    if paper is not None and not set(names) - set(BASELINES):
        raise ValueError("--paper applies to networks, but every model here is a baseline.")
    if options["time_budget"] is None:
        del options["time_budget"]
    if for_values:
        return {name: kb.Regressor(name, own or None, **options) for name, own in arguments.items()}
    shared = {"band": options["band"], "align": options["align"]}
    return {
        name: _baseline(name)(**(shared | own))
        if name in BASELINES
        else _decoder(name, own, paper is not None, options)
        for name, own in arguments.items()
    }


def named(given: list[str] | None, paper: str | None) -> list[str]:
    """The models of `--model` and of `--paper MODEL`."""
    if paper:
        start_tensorflow()
    return [*([kb.papers.decoder(spelling(paper)).model] if paper else []), *(given or ())]


def _decoder(name: str, model_args: dict[str, Any], is_papers: bool, options: dict[str, Any]) -> Any:
    if not is_papers:
        return kb.Decoder(name, model_args or None, **options)
    # An option that was left out must not replace the paper's value.
    return kb.papers.decoder(
        name, model_args=model_args, **{key: value for key, value in options.items() if value}
    )


def _baseline(name: str) -> Callable[..., Any]:
    return getattr(kb.evaluation, BASELINES[name])


def _arguments_of(name: str) -> list[str]:
    if name == "auto":
        return []
    if name in BASELINES:
        return [argument for argument in inspect.signature(_baseline(name)).parameters if argument != "sfreq"]
    from keras_biosig.models.catalogue import CATALOGUE

    parameters = inspect.signature(CATALOGUE[name].builder).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]

"""`keras-biosig train`: one decoder, fitted on all the data."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

import keras_biosig as kb
from keras_biosig.cli import _data, _models, _options
from keras_biosig.cli._output import Result, check_output, facts, prints_result, status
from keras_biosig.cli._takes import settings_of


@click.command(cls=_options.Sectioned, epilog=_data.HELP)
@click.argument("data")
@click.option(
    "--output", "-o", type=_options.FILE, required=True, help="Write the decoder to this .keras file."
)
@click.option(
    "--model",
    "-m",
    default=_options.DEFAULT_MODEL,
    show_default=True,
    help="Train this model. With auto, the default for --values and for a folder from `record`, "
    "the data chooses it.",
)
@click.option(
    "--sample-weight",
    multiple=True,
    callback=_options.weights,
    metavar="FILES=WEIGHT",
    help='Weigh the windows of some files, as in "day2/*=3". You can repeat the option.',
)
@click.option(
    "--checkpoint",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the state of training in this folder, so that the same command resumes.",
)
@_options.training_data
@_options.training
@prints_result
def train(
    output: Path, model: str, sample_weight: dict[str, float], checkpoint: Path | None, **options: Any
) -> Result:
    """Train a decoder on all of DATA, and save it."""
    check_output(output, [".keras"])
    if checkpoint:
        check_output(checkpoint)
    is_default = click.get_current_context().get_parameter_source("model") is ParameterSource.DEFAULT
    names = {
        _models.spelling(own) for own in _models.named(None if is_default else [model], options["paper"])
    }
    if len(names) > 1:
        raise ValueError(f"--model and --paper name different models: {', '.join(sorted(names))}.")
    for_values = bool(options["values"])
    name = names.pop() if names else "auto" if for_values or settings_of(Path(options["data"])) else model
    if name in _models.BASELINES:
        raise ValueError(f"{name} is a baseline, which can be evaluated but not saved. Name a network.")
    if is_default and options["paper"] is None and name != "auto":
        status(_options.AUTO_HINT)
    trials = _data.Data.take(options).load()
    decoder = _models.estimators([name], for_values=for_values, **options)[name]
    status(f"Training {name}")
    decoder.fit(trials, sample_weight=_window_weights(sample_weight, trials), checkpoint=checkpoint).save(
        output
    )

    about = _data.summary(trials)
    fitted = f"{kb.evaluation.choice_of(decoder)}, chosen by auto" if name == "auto" else name
    rows = [
        ("Data", _data.in_words(trials)),
        _data.targets_in_words(trials),
        ("Model", f"{fitted}, trained on all the data; `keras-biosig evaluate` gives a held-out score"),
        ("Wrote", output),
    ]
    targets = {"value_names": decoder.value_names_} if for_values else {"classes": decoder.classes_}
    details = {"model": name, **targets, "history": decoder.history_, "output": output}
    text = facts(rows)
    if name == "auto":
        details["selection"] = decoder.selection_.reset_index().to_dict("records")
        text = f"{_selection_text(decoder.selection_, for_values)}\n\n{text}"
    return Result({"data": about, **details}, text)


def _selection_text(selection: Any, for_values: bool) -> str:
    table = selection.rename(index=lambda name: f"{'*' if selection.loc[name, 'weight'] else ' '} {name}")
    shown = table[["score", "loss", "seconds", "note"]].rename_axis(None)
    heading = f"Candidates, scored within the training data with {selection['held_out'].iloc[0]} held out (* chosen):"
    score, loss = ("R²", "a squared error") if for_values else ("the balanced accuracy", "a cross-entropy")
    legend = f"The score is {score}. The loss, {loss}, decides the weights."
    return f"{heading}\n{shown.to_string(float_format='{:.3f}'.format, na_rep='-')}\n{legend}"


def _window_weights(weights: dict[str, float], trials: Any) -> list[float] | None:
    if not weights:
        return None
    # A marked stretch's source is its file, then its start.
    names = [(source, source.rpartition("@")[0]) for source in map(str, trials.source)]
    result = [1.0] * len(trials)
    for files, weight in weights.items():
        rows = [row for row, own in enumerate(names) if any(n == files or fnmatchcase(n, files) for n in own)]
        if not rows:
            raise ValueError(f"--sample-weight {files} matches no file. Their names are like {names[0][0]}.")
        for row in rows:
            result[row] = weight
    return result

"""`keras-biosig train`: one decoder, fitted on all the data."""

from pathlib import Path
from typing import Any

import click

from keras_biosig.cli import _data, _models, _options
from keras_biosig.cli._output import Result, check_output, facts, prints_result, status


@click.command(epilog=_data.HELP)
@click.argument("data")
@click.option("--output", "-o", type=_options.FILE, required=True, help="The .keras file to write.")
@click.option("--model", "-m", default=_options.DEFAULT_MODEL, show_default=True, help="The network.")
@_options.training_data
@_options.training
@prints_result
def train(output: Path, model: str, **options: Any) -> Result:
    """Train a decoder on all of DATA, and save it."""
    check_output(output, [".keras"])
    name = _models.spelling(model)
    if name in _models.BASELINES:
        raise ValueError(f"{name} is a baseline, which can be evaluated but not saved. Name a network.")
    trials = _data.Data.take(options).load()
    decoder = _models.estimators([name], **options)[name]
    status(f"Training {name}")
    decoder.fit(trials).save(output)

    about = _data.summary(trials)
    rows = [
        ("Data", _data.in_words(trials)),
        ("Classes", _data.counted(about["labels"])),
        ("Model", f"{name}, trained on all the data; `keras-biosig evaluate` gives a held-out score"),
        ("Wrote", output),
    ]
    details = {"model": name, "classes": decoder.classes_, "history": decoder.history_, "output": output}
    return Result({"data": about, **details}, facts(rows))

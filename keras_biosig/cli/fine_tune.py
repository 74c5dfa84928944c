"""`keras-biosig fine-tune`: a saved decoder, trained further on one new person or day."""

from pathlib import Path
from typing import Any

import click

import keras_biosig as kb
from keras_biosig.cli import _data, _options, _windows
from keras_biosig.cli._output import Result, check_output, facts, prints_result
from keras_biosig.cli._quiet import start_tensorflow


@click.command("fine-tune", cls=_options.Sectioned, epilog=_data.HELP)
@click.argument("decoder", type=click.Path(exists=True, path_type=Path))
@click.argument("data")
@click.option(
    "--output", "-o", type=_options.FILE, required=True, help="Write the decoder to this .keras file."
)
@click.option(
    "--epochs", type=click.IntRange(min=1), default=100, show_default=True, help="Train a network this long."
)
@click.option(
    "--learning-rate", type=float, default=1e-3, show_default=True, help="Start training at this rate."
)
@_options.cutting
@_options.reading
@prints_result
def fine_tune(decoder: Path, output: Path, epochs: int, learning_rate: float, **options: Any) -> Result:
    """Train DECODER, a file from `train`, further on a little labelled DATA of one person and day.

    DATA must hold every class. It is cut as the training data was.
    """
    check_output(output, [".keras"])
    data = _data.Data.take(options)
    start_tensorflow()
    fitted = kb.load(decoder)
    trials = _windows.windows_for(fitted, data, whole=False, labelled=True)
    if trials.y is not None and hasattr(fitted, "classes_"):
        # A file's labels are text, also where the decoder's classes are numbers.
        classes = {str(own): own for own in fitted.classes_.tolist()}
        if set(texts := list(map(str, trials.y.tolist()))) <= set(classes):
            trials.y = [classes[text] for text in texts]
    fitted.fine_tune(trials, epochs=epochs, learning_rate=learning_rate).save(output)
    rows = [("Fine-tuned on", _data.in_words(trials)), _data.targets_in_words(trials), ("Wrote", output)]
    return Result({"data": _data.summary(trials), "history": fitted.history_, "output": output}, facts(rows))

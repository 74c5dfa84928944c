"""`keras-biosig calibrate`: a saved decoder, adapted to one new person or day."""

import json
from pathlib import Path
from typing import Any

import click

import keras_biosig as kb
from keras_biosig._base.files import write_text
from keras_biosig.cli import _data, _options, _windows
from keras_biosig.cli._output import Result, check_output, facts, prints_result
from keras_biosig.cli._quiet import start_tensorflow


@click.command(cls=_options.Sectioned, epilog=_data.HELP)
@click.argument("decoder", type=click.Path(exists=True, path_type=Path))
@click.argument("data")
@click.option(
    "--output",
    "-o",
    type=_options.FILE,
    required=True,
    help="Write the decoder to this .keras file, or only its calibration to this .json file, "
    "for an export's signature `calibrated`.",
)
@_options.cutting
@_options.whole
@_options.reading
@prints_result
def calibrate(decoder: Path, output: Path, whole: bool, **options: Any) -> Result:
    """Adapt DECODER, a file from `train`, to the person and day of DATA, and save the result.

    No labels are read. DATA should hold every class: for EMG in any shares, and for EEG in about those of training.
    """
    check_output(output, [".keras", ".json"])
    data = _data.Data.take(options)
    start_tensorflow()
    fitted = kb.load(decoder)
    trials = _windows.windows_for(fitted, data, whole)
    fitted.calibrate(trials)
    if output.suffix == ".json":
        write_text(
            output, json.dumps({"format_version": 1, "calibration": fitted.calibration_.tolist()}) + "\n"
        )
    else:
        fitted.save(output)
    turn, flipped = (fitted.turn_, fitted.flipped_) if fitted.ring else (None, None)
    turned = (
        []
        if turn is None
        else [("Ring", f"{'upside down, and ' if flipped else ''}turned by {turn} electrode(s)")]
    )
    rows = [("Calibrated on", _data.in_words(trials)), *turned, ("Wrote", output)]
    return Result(
        {"data": _data.summary(trials), "turn": turn, "flipped": flipped, "output": output}, facts(rows)
    )

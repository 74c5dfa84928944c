"""`keras-biosig predict`: a label and probabilities for each window of new recordings."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import keras_biosig as kb
from keras_biosig._base.files import as_csv, write_csv
from keras_biosig.cli import _data, _options, _windows
from keras_biosig.cli._output import Result, check_output, facts, prints_result, warn
from keras_biosig.cli._quiet import start_tensorflow

if TYPE_CHECKING:
    import numpy as np

    from keras_biosig.decoder import Decoder
    from keras_biosig.trials import Trials


@click.command(cls=_options.Sectioned, epilog=_data.HELP)
@click.argument("decoder", type=click.Path(exists=True, path_type=Path))
@click.argument("data")
@click.option(
    "--output",
    "-o",
    type=_options.FILE,
    help="Write the predictions to this .csv file. By default they are printed.",
)
@_options.cutting
@_options.whole
@_options.reading
@click.option(
    "--calibrate",
    is_flag=True,
    help="First adapt to each subject and session of DATA, which must hold every class.",
)
@click.option(
    "--calibrate-on",
    type=click.Path(exists=True),
    help="First adapt to these other recordings of the same sitting, read whole.",
)
@click.option(
    "--calibrate-pattern",
    metavar="PATH",
    help="Choose the files to read in --calibrate-on, as --pattern does for DATA.",
)
@click.option(
    "--withhold",
    type=click.Choice(["nothing", "bad signal", "unfamiliar"]),
    default="nothing",
    show_default=True,
    help="Leave the label empty for windows with a bad signal, or for unfamiliar ones as well.",
)
@prints_result
def predict(
    decoder: Path,
    output: Path | None,
    whole: bool,
    calibrate: bool,
    calibrate_on: str | None,
    calibrate_pattern: str | None,
    withhold: str,
    **options: Any,
) -> Result:
    """Label each window of DATA with DECODER, a file from `train`.

    The window, the channels and any continuous preprocessing are the decoder's. So are --events, --tmin, --tmax
    and --resample, unless you give them.
    """
    if calibrate and calibrate_on:
        raise ValueError("Give --calibrate or --calibrate-on, not both.")
    if calibrate_pattern and not calibrate_on:
        raise ValueError("--calibrate-pattern chooses files in --calibrate-on, which is missing.")
    data = _data.Data.take(options)
    if output:
        check_output(output, [".csv"])
        for path in filter(None, (data.data if data.is_path else None, calibrate_on)):
            _check_not_input(output, Path(path).expanduser())
    start_tensorflow()
    fitted = kb.load(decoder)
    trials = _windows.windows_for(fitted, data, whole)
    if calibrate_on:
        other = _data.Data(
            calibrate_on, {}, data.reading, step=data.step, resample=data.resample, pattern=calibrate_pattern
        )
        fitted.calibrate(_windows.windows_for(fitted, other, whole=True))
    elif fitted.align and not calibrate and fitted._memory.is_calibrated is None:  # noqa: SLF001
        # A decoder that knows whether it needs calibration says so itself.
        warn(
            "This decoder aligns signals. Unless DATA is from its one training session, pass --calibrate-on."
        )
    probabilities, is_withheld = _answers(fitted, trials, calibrate, withhold)

    classes, labels = fitted.classes_.tolist(), fitted.classes_[probabilities.argmax(axis=1)].astype(object)
    labels[is_withheld] = ""
    columns = _columns(data, trials, labels)
    rows = list(zip(*columns.values(), probabilities.astype(float).round(6).tolist(), strict=True))
    predictions = [
        dict(zip(columns, cells, strict=True), probabilities=dict(zip(classes, shares, strict=True)))
        for *cells, shares in rows
    ]
    text = as_csv(
        [[*columns, *(f"p_{label}" for label in classes)], *([*row[:-1], *row[-1]] for row in rows)]
    )
    if output:
        write_csv(output, text)
        counts = {label: columns["label"].count(label) for label in classes}
        text = facts([("Predicted", _data.counted(counts)), ("Wrote", output)])
    details = {"classes": classes, "window": trials.duration, "calibrated": bool(calibrate or calibrate_on)}
    return Result(details | {"output": output, "predictions": predictions}, text.removesuffix("\n"))


def _check_not_input(output: Path, path: Path) -> None:
    from keras_biosig.io.manifest import read_manifest

    if path.is_dir():
        if output.resolve().is_relative_to(path.resolve()):
            raise ValueError(f"--output {output} is inside {path}, where it would be taken for a recording.")
    elif output.exists():
        inputs = [path, *(entry.path for entry in read_manifest(path, labelled=False) or ())]
        if any(output.samefile(file) for file in inputs):
            raise ValueError(f"--output {output} is one of the inputs. Choose another name.")


def _answers(
    decoder: Decoder, trials: Trials, calibrate: bool, withhold: str
) -> tuple[np.ndarray, np.ndarray]:
    """The probabilities, and which windows get no label."""
    import numpy as np

    from keras_biosig.trials import calibrated_lots, withheld_by

    probabilities, is_withheld = np.empty((len(trials), len(decoder.classes_))), np.zeros(len(trials), bool)
    for rows, lot in calibrated_lots(trials, decoder.calibrate if calibrate else None):
        probabilities[rows] = decoder.predict_proba(lot)
        if statuses := withheld_by(withhold):
            is_withheld[rows] = np.isin(decoder.status(lot), statuses)
    return probabilities, is_withheld


def _columns(data: _data.Data, trials: Trials, labels: np.ndarray) -> dict[str, list[Any]]:
    files = [str(source) for source in trials.source.tolist()]
    if data.is_path and trials.y is not None:
        # A marked stretch's source is its file, then its start.
        files = [source.rpartition("@")[0] for source in files]
    columns = {"file": files, "onset": trials.onset.round(6).tolist(), "label": labels.tolist()}
    if trials.y is not None:
        columns["true"] = trials.y.tolist()
    if not data.is_path:
        columns |= {"subject": trials.subject.tolist(), "session": trials.session.tolist()}
    return columns

"""`keras-biosig predict`: a label and probabilities, or values, for each window of new recordings."""

from __future__ import annotations

import functools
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

    from keras_biosig.trials import Trials

#: The result for --json, the rows of the CSV, and a summary.
_Presented = tuple[dict[str, Any], list[list[Any]], str]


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
    help="Leave the label or the values empty for windows with a bad signal, or for unfamiliar ones as well.",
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
    """Give each window of DATA a label, or its values, by DECODER, a file from `train`.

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
    true = None if trials.y is None else trials.y.tolist()
    if whole and "label_column" in data.reading and not (data.events or data.tmin or data.tmax):
        # The windows at a change of label belong to no marked stretch, but a live stream must answer them too.
        marked, trials = trials, _windows.unmarked_windows(fitted, data)
        true = _windows.labels_within(trials, marked)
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
    answers, is_withheld = _answers(fitted, trials, calibrate, withhold)
    present = functools.partial(_classes, true=true) if hasattr(fitted, "classes_") else _values
    details, table, counts = present(fitted, data, trials, answers, is_withheld)
    text = as_csv(table)
    if output:
        write_csv(output, text)
        text = facts([("Predicted", counts), ("Wrote", output)])
    about = {"window": trials.duration, "calibrated": bool(calibrate or calibrate_on), "output": output}
    return Result(about | details, text.removesuffix("\n"))


def _values(
    fitted: Any, data: _data.Data, trials: Trials, values: np.ndarray, is_withheld: np.ndarray
) -> _Presented:
    from keras_biosig.trials import values_in_order

    names = fitted.value_names_
    columns = {
        "file": trials.run.tolist() if data.is_path else trials.source.tolist(),
        "onset": trials.onset.round(6).tolist(),
    }
    # Seven digits are all that float32 holds, at any scale.
    parts: dict[str, Any] = {
        "values": [
            [None if lost else float(f"{own:.7g}") for own in row]
            for row, lost in zip(values, is_withheld, strict=True)
        ]
    }
    header = [*columns, *names]
    if trials.values is not None:
        parts["true"] = values_in_order(trials, names, "values").tolist()
        header += [f"true_{name}" for name in names]
    table, predictions = [header], []
    for row in range(len(trials)):
        place = {name: cells[row] for name, cells in columns.items()}
        table.append(
            [*place.values(), *("" if own is None else own for part in parts.values() for own in part[row])]
        )
        predictions.append(
            place | {key: dict(zip(names, part[row], strict=True)) for key, part in parts.items()}
        )
    return (
        {"value_names": names, "predictions": predictions},
        table,
        f"{len(names)} value(s) for {(~is_withheld).sum()} windows",
    )


def _classes(
    fitted: Any,
    data: _data.Data,
    trials: Trials,
    probabilities: np.ndarray,
    is_withheld: np.ndarray,
    true: list[Any] | None,
) -> _Presented:
    classes, labels = fitted.classes_.tolist(), fitted.classes_[probabilities.argmax(axis=1)].astype(object)
    labels[is_withheld] = ""
    columns = _columns(data, trials, labels, true)
    rows = list(zip(*columns.values(), probabilities.astype(float).round(6).tolist(), strict=True))
    predictions = [
        dict(zip(columns, cells, strict=True), probabilities=dict(zip(classes, shares, strict=True)))
        for *cells, shares in rows
    ]
    table = [[*columns, *(f"p_{label}" for label in classes)], *([*row[:-1], *row[-1]] for row in rows)]
    counts = {label: columns["label"].count(label) for label in classes}
    return {"classes": classes, "predictions": predictions}, table, _data.counted(counts)


def _check_not_input(output: Path, path: Path) -> None:
    from keras_biosig.io.manifest import read_manifest

    if path.is_dir():
        if output.resolve().is_relative_to(path.resolve()):
            raise ValueError(f"--output {output} is inside {path}, where it would be taken for a recording.")
    elif output.exists():
        inputs = [path, *(entry.path for entry in read_manifest(path, labelled=False) or ())]
        if any(output.samefile(file) for file in inputs):
            raise ValueError(f"--output {output} is one of the inputs. Choose another name.")


def _answers(decoder: Any, trials: Trials, calibrate: bool, withhold: str) -> tuple[np.ndarray, np.ndarray]:
    """The probabilities or values, and which windows get no label."""
    import numpy as np

    from keras_biosig.trials import calibrated_lots, withheld_by

    answers, is_withheld = (
        np.empty((len(trials), decoder.model_.output_shape[-1])),
        np.zeros(len(trials), bool),
    )
    for rows, lot in calibrated_lots(trials, decoder.calibrate if calibrate else None):
        answers[rows] = getattr(decoder, "predict_proba", decoder.predict)(lot).reshape(len(lot), -1)
        if statuses := withheld_by(withhold):
            is_withheld[rows] = np.isin(decoder.status(lot), statuses)
    return answers, is_withheld


def _columns(
    data: _data.Data, trials: Trials, labels: np.ndarray, true: list[Any] | None
) -> dict[str, list[Any]]:
    files = [str(source) for source in trials.source.tolist()]
    if data.is_path and trials.y is not None:
        # A marked stretch's source is its file, then its start.
        files = [source.rpartition("@")[0] for source in files]
    columns = {"file": files, "onset": trials.onset.round(6).tolist(), "label": labels.tolist()}
    if true is not None:
        columns["true"] = true
    if not data.is_path:
        columns |= {"subject": trials.subject.tolist(), "session": trials.session.tolist()}
    return columns

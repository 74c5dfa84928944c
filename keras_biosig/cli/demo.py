"""`keras-biosig demo`: the whole path from recordings to a served model."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

import keras_biosig as kb
from keras_biosig.cli._output import check_output
from keras_biosig.cli._quiet import start_tensorflow

if TYPE_CHECKING:
    from keras_biosig.trials import Trials

_WINDOW = 0.5


@click.command()
@click.option(
    "--output",
    "-o",
    type=click.Path(file_okay=False, path_type=Path),
    default="keras-biosig-demo",
    show_default=True,
    help="Write the decoder and its export into this folder.",
)
@click.option(
    "--epochs",
    type=click.IntRange(min=1),
    default=12,
    show_default=True,
    help="Train any network for this many epochs.",
)
@click.option(
    "--model",
    type=click.Choice(["auto", "multichannel_cnn"]),
    default="auto",
    show_default=True,
    help="auto chooses a model, and calibrates on the held-out windows without their labels.",
)
@click.option(
    "--day",
    type=click.Choice(["mg_s1", "mg_s2", "rr_s1", "rr_s2"]),
    default="mg_s2",
    show_default=True,
    help="Choose the person and the recording day. On mg_s1 the electrodes shift by one place after round 4.",
)
def demo(output: Path, epochs: int, model: str, day: str) -> None:
    """Train on forearm EMG, score, export, and predict with the export."""
    check_output(output)
    train, test, split = _recordings(*day.split("_"))
    click.echo(f"Data      {train.name}")
    click.echo(f"Classes   {', '.join(map(str, train.classes))}")  # type: ignore[arg-type]
    click.echo(f"Split     {split}: {len(train)} and {len(test)} windows of {_WINDOW:g} s")
    start_tensorflow()
    import numpy as np
    import tensorflow as tf

    chance = np.bincount(test.targets).max() / len(test)
    if model == "auto":
        decoder = kb.Decoder("auto", epochs=epochs, ring=True, time_budget=20).fit(train)
        chosen, before = kb.evaluation.choice_of(decoder), decoder.score(test)
        decoder.calibrate(test.X)
        click.echo(f"Model     {chosen}, chosen by auto within the training windows")
        click.echo(
            f"Calibrated on the held-out windows without their labels: the band had turned by {decoder.turn_}"
        )
        click.echo(f"          electrode(s), and the score before calibration was {before:.3f}")
    else:
        decoder = kb.Decoder(model, {"order": 6, "n_fft": 64}, epochs=epochs).fit(train)
    click.echo(f"Accuracy  {decoder.score(test):.3f} on the held-out windows (chance {chance:.3f})")

    saved = decoder.save(output / "decoder.keras")
    exported = decoder.export(output / "serving")
    reloaded = tf.saved_model.load(str(exported))
    labels = reloaded.signatures["serving_default"](signal=test.X)["label"].numpy().astype(str)
    click.echo("\nThe export, reloaded, on the same raw windows:")
    for true in decoder.classes_:
        answers = labels[test.y == true]
        click.echo(f"  {true:<9} {np.sum(answers == true)} of {len(answers)} right")
    click.echo(f"\nWrote {saved} (for keras_biosig.load)\n  and {exported} (a SavedModel for TF Serving)")


def _recordings(subject: str, session: str) -> tuple[Trials, Trials, str]:
    """Training windows, test windows, and their split in words."""
    import numpy as np

    try:
        trials = kb.datasets.load_demo_emg()
    except ImportError as error:
        click.echo(f"Using SIMULATED signals, whose score shows only that the software runs.\n{error}\n")
        trials = kb.datasets.simulate_emg(n_trials=90, duration=4)
        return trials[:60].windows(_WINDOW), trials[60:].windows(_WINDOW), "60 trials to train, 30 held out"
    day = trials[(trials.subject == subject) & (trials.session == session)]
    day.name = f"{day.name}, subject {subject}, day {session}"
    held_out = np.isin(day.source, np.unique(day.source)[4:])
    return (
        day[~held_out].windows(_WINDOW, _WINDOW / 2),
        day[held_out].windows(_WINDOW),
        "rounds 1-4 to train, 5-6 held out",
    )

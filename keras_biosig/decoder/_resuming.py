"""What makes a checkpoint that of one fit and of no other."""

from typing import Any

import numpy as np

from keras_biosig._base.files import PathLike
from keras_biosig._base.fingerprint import fingerprint
from keras_biosig.decoder._member import Settings
from keras_biosig.training.checkpoint import Checkpoint
from keras_biosig.trials import Trials, session_ids, source_ids


def open_checkpoint(
    folder: PathLike, settings: Settings, trials: Trials, weights: np.ndarray | None, held_out: Trials | None
) -> Checkpoint:
    def signals(own: Trials) -> list[Any]:
        return [own.sfreq, own.channel_names, *(fingerprint(batch) for _, batch in own.batches())]

    parts = {
        "the signals": signals(trials),
        "the labels": trials.values if trials.y is None else trials.y,
        "the subjects, sessions or sources": [session_ids(trials), source_ids(trials)],
        "the trials' weights": weights,
        "`held_out`": held_out and [signals(held_out), held_out.values if trials.y is None else held_out.y],
    }
    # Saved decoders and the command line spell a pair as a list, and Python code as a tuple.
    parts |= {f"`{name}`": list(value) if type(value) is tuple else value for name, value in settings.items()}
    try:
        identity = {name: fingerprint(value) for name, value in parts.items() if name != "`verbose`"}
    except (TypeError, RecursionError) as error:
        raise ValueError(
            f"`checkpoint` must be able to tell when the decoder changes, but {error}."
        ) from error
    return Checkpoint(folder, identity)

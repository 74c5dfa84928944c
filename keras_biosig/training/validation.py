"""Setting a part of the training data aside, without splitting a source."""

import numpy as np

from keras_biosig.trials import Groups, Trials, source_ids


def validation_rows(
    trials: Trials, share: float, seed: int | None, strata: np.ndarray | None = None
) -> np.ndarray:
    """A mask of about `share` of each class's sources. Every class keeps a source to train on."""
    strata = trials.targets if strata is None else strata
    held_out = Groups(source_ids(trials), strata).spare(share, np.random.default_rng(seed))
    if not held_out.any():
        raise ValueError(
            "Early stopping needs a validation set with sources of its own, but no source can be spared: each "
            'holds all of some class. Record more sources, or train with Decoder(procedure="anneal").'
        )
    return held_out

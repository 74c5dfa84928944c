"""Setting a part of the training data aside, without splitting a source."""

import numpy as np

from keras_biosig.trials import Trials, source_ids


def validation_rows(trials: Trials, share: float, seed: int | None) -> np.ndarray:
    """A mask of about `share` of each class's sources. Every class keeps a source to train on."""
    sources, targets = source_ids(trials), trials.targets
    counts = np.zeros((sources.max() + 1, targets.max() + 1), dtype=int)
    np.add.at(counts, (sources, targets), 1)
    total, taken, chosen = counts.sum(axis=0), np.zeros(counts.shape[1], dtype=int), []
    for source in np.random.default_rng(seed).permutation(len(counts)):
        present, after = counts[source] > 0, taken + counts[source]
        nearer = np.abs(after - share * total).sum() < np.abs(taken - share * total).sum()
        if (nearer or not taken[present].all()) and (after < total)[present].all():
            taken = after
            chosen.append(source)
    if not chosen:
        raise ValueError(
            "Early stopping needs a validation set with sources of its own, but no source can be spared: each "
            'holds all of some class. Record more sources, or train with Decoder(procedure="anneal").'
        )
    return np.isin(sources, chosen)

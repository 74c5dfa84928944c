"""Training on the first day and testing on the second, with and without aligning to the second."""

import numpy as np
from sklearn.base import clone

from keras_biosig.decoder import Decoder
from keras_biosig.trials import Trials

FIRST_DAY, SECOND_DAY = "T", "E"


def second_day_scores(decoder: Decoder, trials: Trials) -> list[dict[str, float]]:
    """Fits once, and scores each subject twice: `evaluate` would train the same network for each score."""
    first = trials.session == FIRST_DAY
    fitted = clone(decoder).fit(trials[first])
    scores = []
    for subject in np.unique(trials.subject).tolist():
        known, test = (trials[(trials.subject == subject) & day] for day in (first, ~first))
        scores.append(
            {
                "subject": subject,
                "leak_free": fitted.calibrate(known).score(test),
                "paper_protocol": fitted.calibrate(test).score(test),
                "chance": np.bincount(test.targets).max() / len(test),
            }
        )
    return scores

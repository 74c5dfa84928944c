"""Weighing candidates by their held-out predictions, after Caruana and colleagues (doi:10.1145/1015330.1015432)."""

import collections
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from keras_biosig.layers import LEAST_PROBABILITY

_ROUNDS, _MOST_MEMBERS = 6, 5
#: A candidate's gain is how far its loss lies below that of guessing. With these shares of the best gain it gets a
#: seat at once, and may win one.
_SEATED, _ELIGIBLE = 0.6, 0.15
#: Where the inner folds hold no error, a model could be sharpened without end.
_SHARPEST = 3.0


class Judge:
    """Scores held-out evidence, which is `(windows, classes)` log probabilities less the log `priors`."""

    #: Ridge regression's `C` after the usual one, in both directions for as long as the loss falls.
    weaker: tuple[float, ...] = (3.0, 20.0)
    stronger: tuple[float, ...] = (0.03,)
    #: The share by which another last layer must lower the usual one's loss.
    margin = 0.05
    other_procedures: tuple[str, ...] = ("lda",)
    verb = "classified"

    def __init__(self, targets: np.ndarray, weights: np.ndarray, priors: np.ndarray | None = None) -> None:
        self.targets, self.weights = targets, weights / weights.sum()
        self.priors = np.log(np.bincount(targets, self.weights)) if priors is None else priors
        #: The loss and the score without any evidence.
        self.guessing, self.chance = -float(self.weights @ self.priors[targets]), 1 / len(self.priors)

    def on(self, rows: np.ndarray) -> "Judge":
        return Judge(self.targets[rows], self.weights[rows], self.priors)

    def evidence(self, outputs: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(outputs, LEAST_PROBABILITY)) - self.priors

    def score(self, logs: np.ndarray) -> float:
        """The balanced accuracy."""
        return float(
            np.mean(
                np.bincount(self.targets, (logs + self.priors).argmax(axis=1) == self.targets)
                / np.bincount(self.targets)
            )
        )

    def tempered(self, logs: np.ndarray) -> tuple[float, float]:
        """The cross-entropy at the best temperature, and the factor on `logs` that gives it.

        It is less noisy than accuracy, and blind to overconfidence.
        """
        logs = np.ascontiguousarray((logs - logs.max(axis=1, keepdims=True)).T, dtype=np.float32)
        own = self.weights @ logs[self.targets, np.arange(len(self.targets))]
        priors = np.exp(self.priors).astype(np.float32)

        def loss(exponent: float) -> float:
            totals = priors @ np.exp(float(np.exp(exponent)) * logs)
            return self.guessing + self.weights @ np.log(totals) - np.exp(exponent) * own

        best = optimize.minimize_scalar(loss, bounds=(-8, np.log(_SHARPEST)), options={"xatol": 0.01})
        return float(best.fun), float(np.exp(best.x))


class ValueJudge(Judge):
    """Scores held-out z-scores `(windows, outputs)` by their squared error."""

    # No temperature can mend a wrong penalty here, so more are tried.
    weaker, stronger = (3.0, 20.0, 150.0), (0.05, 0.005, 3e-4, 1e-5)
    margin, other_procedures, verb = 0.0, (), "fitted"

    def __init__(self, targets: np.ndarray, weights: np.ndarray) -> None:
        self.targets, self.weights = targets, weights / weights.sum()
        self.guessing, self.chance = self.tempered(self.weights @ targets)[0], 0.0

    def on(self, rows: np.ndarray) -> Judge:
        return ValueJudge(self.targets[rows], self.weights[rows])

    def evidence(self, outputs: np.ndarray) -> np.ndarray:
        return outputs

    def score(self, logs: np.ndarray) -> float:
        """R²."""
        return 1 - self.tempered(logs)[0] / (self.guessing or 1)

    def tempered(self, logs: np.ndarray) -> tuple[float, float]:
        return float(self.weights @ np.mean((logs - self.targets) ** 2, axis=1)), 1.0


def seats(
    logs: Sequence[np.ndarray], judge: Judge, is_affordable: Callable[[set[int]], bool]
) -> tuple[dict[int, float], dict[int, float]]:
    """The members' shares of the vote, the largest first, and the factors on their evidence.

    The inner folds' favourite is often not the best on new people, so the best few start with a seat each.
    Further seats go, with replacement, to whichever candidate lowers the loss of the average most.
    """
    losses, factors = np.transpose([judge.tempered(own) for own in logs])
    ranked, gains = np.argsort(losses, kind="stable").tolist(), judge.guessing - losses
    eligible = [own for own in ranked[1:] if gains[own] > _ELIGIBLE * gains.max() > 0]
    taken = ranked[:1]

    def may_join(candidate: int) -> bool:
        members = {*taken, candidate}
        return candidate in taken or (len(members) <= _MOST_MEMBERS and is_affordable(members))

    def average(members: list[int]) -> np.ndarray:
        return np.mean([factors[member] * logs[member] for member in members], axis=0)

    for candidate in eligible[:3]:
        if gains[candidate] >= _SEATED * gains.max() and may_join(candidate):
            taken.append(candidate)
    while len(taken) < _ROUNDS:
        taken.append(
            min(
                filter(may_join, ranked[:1] + eligible),
                key=lambda new: judge.tempered(average([*taken, new]))[0],
            )
        )
    shares = {member: count / _ROUNDS for member, count in collections.Counter(taken).most_common()}
    loss, factor = judge.tempered(average(taken))
    if loss > losses.min() + 0.02 * gains.max():
        shares = {ranked[0]: 1.0}
    return shares, {member: float(share * factors[member] * factor) for member, share in shares.items()}

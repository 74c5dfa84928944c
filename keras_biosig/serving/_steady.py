"""Steady decisions: a forward filter of a hidden Markov model over the classes."""

import numpy as np

# Times are in windows, since overlapping windows repeat their evidence.
#: How often the wearer goes from rest to a given gesture or back, and straight from one gesture to a given other.
_VIA_REST, _DIRECT = 6e-3, 6e-6
#: The stretch of signal that counts as one observation.
_OBSERVATION = 0.8
#: A gesture gains ground only while it is this many times as likely as rest, since a false start is the worse error.
_REST_ODDS = 2.2
#: No single window rules a class out.
_LEAST_PROBABILITY = 1e-12


class Belief:
    """How likely each class is, given all windows since the last reset. It starts at rest."""

    def __init__(self, n_classes: int, rest: int, step_in_windows: float, steadiness: float) -> None:
        self.rest, self._weight = rest, min(step_in_windows, _OBSERVATION) / _OBSERVATION / steadiness
        rates = np.full((n_classes, n_classes), _DIRECT)
        rates[rest] = rates[:, rest] = _VIA_REST
        moves = np.minimum(rates * step_in_windows, 1 / n_classes)
        np.fill_diagonal(moves, 0)
        self._moves = moves + np.diag(1 - moves.sum(axis=1))
        self._odds = np.where(np.arange(n_classes) == rest, _REST_ODDS, 1.0)
        self.reset()

    def reset(self) -> None:
        self._belief = np.eye(len(self._moves))[self.rest]

    def update(self, probabilities: np.ndarray) -> np.ndarray:
        odds = np.maximum(probabilities * self._odds, _LEAST_PROBABILITY)
        belief = (self._belief @ self._moves) * (odds / odds.max()) ** self._weight
        self._belief = belief / belief.sum()
        return self._belief.astype(np.float32)

"""Steady decisions: a forward filter of a hidden Markov model over the classes."""

import numpy as np

# Times are in windows, since overlapping windows repeat their evidence.
#: How often the wearer goes from rest to a given gesture or back, and straight from one gesture to a given other.
_VIA_REST, _DIRECT = 0.02, 2e-5
#: The stretch of signal that counts as one observation.
_OBSERVATION = 1.4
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
        self.reset()

    def reset(self) -> None:
        self._belief = np.eye(len(self._moves))[self.rest]

    def update(self, probabilities: np.ndarray) -> np.ndarray:
        ratios = probabilities.astype(np.float64) / probabilities.max()
        belief = (self._belief @ self._moves) * np.maximum(ratios, _LEAST_PROBABILITY) ** self._weight
        self._belief = belief / belief.sum()
        return self._belief.astype(np.float32)

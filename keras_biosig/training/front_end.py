"""Running a model's fixed layers apart from its trained ones."""

from collections.abc import Sequence

import numpy as np

from keras_biosig.augment.examples import Examples
from keras_biosig.layers.base import FittedLayer, FixedLayer, SupervisedLayer
from keras_biosig.training import graphs
from keras_biosig.training._split import Fork, split_network  # noqa: F401  # `split_network` was released here.
from keras_biosig.trials import strata_of


class FrontEnd:
    """Fits and applies a chain of fixed layers.

    Args:
        layers: The chain, which may end in a `Fork`.
        sessions: For each recorded trial, the number of its subject and session, from 0.
        budget: Bytes up to which results are computed once and kept. Larger ones are computed batch by batch.
    """

    def __init__(self, layers: Sequence[FixedLayer | Fork], sessions: np.ndarray, budget: int) -> None:
        self.layers, self.sessions, self.budget = layers, sessions, budget
        self._session_weights: dict[int, list[np.ndarray]] = {}

    def fit(
        self,
        examples: Examples,
        calibrating: bool = False,
        pooled: bool = True,
        taught: np.ndarray | None = None,
    ) -> Examples:
        """Estimates each fitted layer's weights from the layer's own input, and returns the chain's output.

        Without `pooled`, a layer that has weights for each session gets none for all of them together. With
        `taught`, only the labels of those rows are read.
        """

        def fit_in_place(layers: list[FixedLayer | Fork], own: Examples) -> None:
            FrontEnd(layers, np.zeros_like(self.sessions), self.budget).fit(own, calibrating, taught=taught)

        def through(layer: FixedLayer, own: Examples) -> Examples:
            if isinstance(layer, SupervisedLayer) and not calibrating:
                own = self.keep(own)
                self._learn(layer, own if taught is None else own.subset(taught))
            elif isinstance(layer, FittedLayer) and (layer.calibrated or not calibrating):
                is_all = len(own) <= (layer.enough_trials or len(own))
                own = self.keep(own) if is_all else own
                if not calibrating:
                    layer.settle(_enough(layer, own, np.arange(len(own))).batches(own.at_once))
                if own.is_stored and graphs.shortcut(layer, "_fit_arrays") and is_all:
                    return own.holding(self._fit_at_once(layer, own, pooled))
                self._estimate(layer, own, pooled)
            return self._through(layer, own)

        for layer in self.layers:
            if isinstance(layer, Fork):
                examples = layer.flow(self.keep(examples), through, fit_in_place)
            else:
                examples = through(layer, examples)
        return examples

    def apply(self, examples: Examples) -> Examples:
        for layer in self.layers:
            examples = (
                layer.flow(examples, self._through)
                if isinstance(layer, Fork)
                else self._through(layer, examples)
            )
        return examples

    def keep(self, examples: Examples) -> Examples:
        return examples.stored() if examples.nbytes <= self.budget else examples

    def _learn(self, layer: SupervisedLayer, examples: Examples) -> None:
        learned = layer.learn(
            examples.batches, strata_of(np.asarray(examples.targets)), self.sessions[examples.origin]
        )
        layer.set_weights(learned[0])
        if len(learned) > 1:
            self._keep_for_sessions(layer, learned)

    def _estimate(self, layer: FittedLayer, examples: Examples, pooled: bool) -> None:
        groups = self._groups(layer, examples, pooled)
        self._adopt(
            layer,
            [layer.estimate(_enough(layer, examples, rows).batches(examples.at_once)) for rows in groups],
            pooled,
        )

    def _fit_at_once(self, layer: FittedLayer, examples: Examples, pooled: bool) -> np.ndarray:
        """As `_estimate`, for a layer that gets its output on the way."""
        fit_arrays = graphs.shortcut(layer, "_fit_arrays")
        estimates, outputs = fit_arrays(examples.array(), self._groups(layer, examples, pooled))
        self._adopt(layer, estimates, pooled)
        return outputs

    def _groups(self, layer: FittedLayer, examples: Examples, pooled: bool) -> list[np.ndarray]:
        """The rows of each estimate: all of them, and then each session's."""
        groups = [np.arange(len(examples))]
        if not (layer.per_session and self.sessions.any()):
            return groups
        sessions = self.sessions[examples.origin]
        groups += [np.flatnonzero(sessions == session) for session in range(self.sessions.max() + 1)]
        return groups if pooled else groups[1:]

    def _adopt(self, layer: FittedLayer, estimates: list[list[np.ndarray]], pooled: bool) -> None:
        if pooled or len(estimates) == 1:
            layer.set_weights(estimates.pop(0))
        if estimates:
            self._keep_for_sessions(layer, estimates)

    def _keep_for_sessions(self, layer: FittedLayer, estimates: list[list[np.ndarray]]) -> None:
        self._session_weights[id(layer)] = [
            np.array(w, dtype=np.float32) for w in zip(*estimates, strict=True)
        ]

    def _through(self, layer: FixedLayer, examples: Examples) -> Examples:
        weights, sessions = self._session_weights.get(id(layer)), self.sessions[examples.origin]

        def apply(indices: np.ndarray, batch: np.ndarray) -> np.ndarray:
            if weights is None or not isinstance(layer, FittedLayer):
                return graphs.run(layer, batch)
            return graphs.run(layer, batch, *(stacked[sessions[indices]] for stacked in weights))

        def take(indices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
            batch = examples.take(indices, rng)
            if layer.batch_bytes is None:
                return apply(indices, batch)
            n_parts = min(len(batch), -(-batch.nbytes // layer.batch_bytes))
            return np.concatenate(
                list(map(apply, np.array_split(indices, n_parts), np.array_split(batch, n_parts)))
            )

        return examples.derive(take, np.arange(len(examples)))


def _enough(layer: FittedLayer, examples: Examples, rows: np.ndarray) -> Examples:
    if len(rows) > (layer.enough_trials or len(rows)):
        # At random, since every nth trial may be of one class.
        rows = np.sort(np.random.default_rng(0).choice(rows, layer.enough_trials, replace=False))
    return examples.subset(rows)

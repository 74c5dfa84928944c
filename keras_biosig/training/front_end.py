"""Running a model's fixed layers apart from its trained ones."""

import itertools
from collections.abc import Sequence

import keras
import numpy as np

from keras_biosig.augment.examples import Examples
from keras_biosig.layers.base import FittedLayer, FixedLayer, SupervisedLayer
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.training import graphs


def split_network(network: keras.Model) -> tuple[list[FixedLayer], keras.Model]:
    """The leading chain of fixed layers, and a model of the rest that shares the network's weights."""
    if isinstance(network, keras.Sequential):
        chain = list(itertools.takewhile(lambda layer: isinstance(layer, FixedLayer), network.layers))
        return chain, keras.Sequential(network.layers[len(chain) :])
    if not isinstance(network, keras.Function):
        return [], keras.Sequential([network])
    chain, tensor = [], network.inputs[0]
    while True:
        readers = [
            operation
            for operation in network.operations[1:]
            if isinstance(operation, keras.Model)
            or any(t is tensor for t in keras.tree.flatten(operation.input))
        ]
        # A nested model hides what it reads, so only one that comes later than the next layer is ruled out.
        readers = readers[:1] + [reader for reader in readers[1:] if not isinstance(reader, keras.Model)]
        if len(readers) != 1 or not isinstance(readers[0], FixedLayer):
            kind = SignalModel if isinstance(network, SignalModel) else keras.Model
            return chain, kind(tensor, network.outputs[0])
        chain.append(readers[0])
        tensor = readers[0].output


class FrontEnd:
    """Fits and applies a chain of fixed layers.

    Args:
        layers: The chain.
        sessions: For each recorded trial, the number of its subject and session, from 0.
        budget: Bytes up to which results are computed once and kept. Larger ones are computed batch by batch.
    """

    def __init__(self, layers: Sequence[FixedLayer], sessions: np.ndarray, budget: int) -> None:
        self.layers, self.sessions, self.budget = layers, sessions, budget
        self._session_weights: dict[int, list[np.ndarray]] = {}

    def fit(self, examples: Examples, calibrating: bool = False, pooled: bool = True) -> Examples:
        """Estimates each fitted layer's weights from the layer's own input, and returns the chain's output.

        Without `pooled`, a layer that has weights for each session gets none for all of them together.
        """
        for layer in self.layers:
            if isinstance(layer, SupervisedLayer) and not calibrating:
                examples = self.keep(examples)
                learned = layer.learn(
                    examples.batches, np.asarray(examples.targets), self.sessions[examples.origin]
                )
                layer.set_weights(learned[0])
                if len(learned) > 1:
                    self._keep_for_sessions(layer, learned)
            elif isinstance(layer, FittedLayer) and (layer.calibrated or not calibrating):
                if layer.enough_trials is None:
                    examples = sample = self.keep(examples)
                else:
                    sample = examples.subset(
                        np.arange(0, len(examples), -(-len(examples) // layer.enough_trials))
                    )
                by_session = layer.per_session and self.sessions.any()
                if pooled or not by_session:
                    layer.set_weights(layer.estimate(sample.batches()))
                if by_session:
                    self._fit_sessions(layer, examples)
            examples = self._through(layer, examples)
        return examples

    def apply(self, examples: Examples) -> Examples:
        for layer in self.layers:
            examples = self._through(layer, examples)
        return examples

    def keep(self, examples: Examples) -> Examples:
        return examples.stored() if examples.nbytes <= self.budget else examples

    def _fit_sessions(self, layer: FittedLayer, examples: Examples) -> None:
        sessions = self.sessions[examples.origin]
        estimates = [
            layer.estimate(examples.subset(np.flatnonzero(sessions == session)).batches())
            for session in range(self.sessions.max() + 1)
        ]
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

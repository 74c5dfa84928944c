"""Finding a network's front end: what can be computed before training, and once."""

import functools
import inspect
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import keras
import numpy as np

from keras_biosig.augment.examples import Examples
from keras_biosig.layers.base import FittedLayer, FixedLayer, all_layers
from keras_biosig.layers.signal_model import SignalModel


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


def front_and_head(network: keras.Model) -> tuple[list[Any], keras.Model]:
    """As `split_network`, but if fitted layers lie beyond the chain, it ends in a `Fork` that holds them."""
    chain, head = split_network(network)
    if not fitted_layers(head):
        return chain, head
    # A subclassed model knows only the shape that it was first called on.
    x = keras.Input((getattr(network, "input_shape", None) or network.get_build_config()["input_shape"])[1:])
    for layer in chain:
        x = layer(x)
    fork = Fork(head, x.shape[1:])
    return [*chain, fork], fork.head


def fitted_layers(layer: keras.Layer) -> list[FittedLayer]:
    """Those within a layer or model, unless the user has frozen them."""
    return [part for part in all_layers(layer) if isinstance(part, FittedLayer) and part.trainable]


class Call(NamedTuple):
    """One use of a layer or an operation in a graph."""

    operation: Any
    arguments: tuple[tuple[Any, ...], dict[str, Any]]
    outputs: list[keras.KerasTensor]

    @property
    def inputs(self) -> list[keras.KerasTensor]:
        return [item for item in keras.tree.flatten(self.arguments) if isinstance(item, keras.KerasTensor)]

    def on(self, values: list[Any]) -> list[Any]:
        """The outputs for these values of `inputs`."""
        given = iter(values)
        args, kwargs = keras.tree.map_structure(
            lambda item: next(given) if isinstance(item, keras.KerasTensor) else item, self.arguments
        )
        return keras.tree.flatten(self.operation(*args, **kwargs))

    def output_on(self, place: int, values: list[Any]) -> Any:
        return self.on(values)[place]


class Fork:
    """The part of a front end that is no plain chain, such as two branches with a fitted layer in each.

    Attributes:
        head: The rest of the network. It reads the branches' results laid end to end.
        pooled: The fitted layers that stay in `head`, so that all sessions must share their weights.
        unreached: The fitted layers whose input depends on training, or cannot be seen.
    """

    def __init__(self, model: keras.Model, shape: tuple[int, ...]) -> None:
        self._input, calls, output = _calls_of(model, shape)
        known, steady = {id(self._input)}, {id(self._input)}
        #: The calls whose inputs are known before training. The steady ones run here, and not in `head`.
        self._calls: list[tuple[Call, bool, list[Any]]] = []
        self.pooled: list[FittedLayer] = []
        later, reached = [], []
        for call in calls:
            operation, inputs, outputs = call.operation, set(map(id, call.inputs)), set(map(id, call.outputs))
            is_steady = inputs <= steady and _is_steady(call)
            if is_steady:
                steady |= outputs
            else:
                later.append(call)
            if inputs <= known:
                front = _front_of(call)
                self._calls.append((call, is_steady, front))
                own = [layer for part in front for layer in _reached_in(part)]
                reached += own
                self.pooled += [] if is_steady else own
                known |= outputs if _is_untrained(operation) else set()
        self.reached = reached
        self.unreached = [layer for layer in fitted_layers(model) if layer not in reached]
        read = [*(tensor for call in later for tensor in call.inputs), output]
        self._ends = list({id(tensor): tensor for tensor in read if id(tensor) in steady}.values())
        self.head = self._head(later, output)

    def flow(
        self,
        examples: Examples,
        through: Callable[[FixedLayer, Examples], Examples],
        fit_in_place: Callable[[list[Any], Examples], Any] | None = None,
    ) -> Examples:
        """The inputs of `head`. `through` takes examples through a fixed layer."""
        known = {id(self._input): examples}
        for call, is_steady, front in self._calls:
            sources = [known.get(id(tensor), examples) for tensor in call.inputs]
            if is_steady and front:
                known[id(call.outputs[0])] = through(call.operation, sources[0])
                continue
            if front and fit_in_place:
                fit_in_place(front, sources[0])
            for place, tensor in enumerate(call.outputs):
                known[id(tensor)] = _joined(sources, functools.partial(call.output_on, place))
        ends = [known[id(tensor)] for tensor in self._ends]
        if len(ends) == 1:
            return ends[0]
        return _joined(ends, lambda batches: np.hstack([np.reshape(b, (len(b), -1)) for b in batches]))

    def _head(self, calls: list[Call], output: keras.KerasTensor) -> keras.Model:
        if len(self._ends) == 1:
            features = keras.Input(self._ends[0].shape[1:])
            tensors = {id(self._ends[0]): features}
        else:
            edges = np.cumsum([0, *(math.prod(end.shape[1:]) for end in self._ends)]).tolist()
            features = keras.Input((edges[-1],))
            tensors = {
                id(end): keras.ops.reshape(features[:, start:stop], (-1, *end.shape[1:]))
                for end, (start, stop) in zip(self._ends, itertools.pairwise(edges), strict=True)
            }
        for call in calls:
            tensors.update(
                zip(map(id, call.outputs), call.on([tensors[id(t)] for t in call.inputs]), strict=True)
            )
        return keras.Model(features, tensors[id(output)])


def _calls_of(model: keras.Model, shape: tuple[int, ...]) -> tuple[Any, list[Call], Any]:
    """The input, every call in order, and the output. Keras shows a graph's calls only to a function that copies it."""
    calls, x = [], keras.Input(shape)

    def record(operation: Any, *args: Any, **kwargs: Any) -> Any:
        outputs = operation(*args, **kwargs)
        calls.append(Call(operation, (args, kwargs), keras.tree.flatten(outputs)))
        return outputs

    if isinstance(model, keras.Sequential):
        output = x
        for layer in model.layers:
            output = record(layer, output)
        return x, calls, output
    copy = keras.models.clone_model(model, clone_function=lambda layer: layer, call_function=record)
    return copy.inputs[0], calls, copy.outputs[0]


def _front_of(call: Call) -> list[Any]:
    """The fixed layer that is called, or the front end of the model that is."""
    operation = call.operation
    if isinstance(operation, FixedLayer):
        return [operation] if operation.trainable or not operation.weights else []
    is_open = isinstance(operation, keras.Model) and isinstance(operation, keras.Function | keras.Sequential)
    if is_open and len(call.inputs) == 1 and fitted_layers(operation):
        return front_and_head(operation)[0]
    return []


def _reached_in(part: Any) -> list[FittedLayer]:
    return part.reached if isinstance(part, Fork) else fitted_layers(part)


def _is_untrained(operation: Any) -> bool:
    layers = all_layers(operation) if isinstance(operation, keras.Layer) else []
    return not any(
        layer.trainable_weights or (isinstance(layer, keras.layers.BatchNormalization) and layer.trainable)
        for layer in layers
    )


def _is_steady(call: Call) -> bool:
    """Whether it gives the same in every epoch, and in prediction."""
    operation = call.operation
    function = operation.call
    if isinstance(operation, keras.layers.Lambda):
        function = getattr(operation, "_function", function)
    is_float = all(tensor.dtype == "float32" for tensor in call.outputs)
    return is_float and _is_untrained(operation) and "training" not in inspect.signature(function).parameters


def _joined(sources: list[Examples], compute: Callable[[list[Any]], Any]) -> Examples:
    def take(indices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # Each branch must see the same draw of any augmentation.
        state = rng.integers(2**63)
        batches = [keras.ops.array(source.take(indices, np.random.default_rng(state))) for source in sources]
        return np.asarray(compute(batches), dtype=np.float32)

    return sources[0].derive(take, np.arange(len(sources[0])))

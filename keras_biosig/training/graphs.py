"""TensorFlow graphs that models of one architecture share.

Tracing a graph takes seconds, and TensorFlow never frees all of it. The folds of an evaluation differ only in
their weights, so they use the graphs of the first.
"""

import contextlib
import functools
import json
import random
import re
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf

from keras_biosig._base.switch import is_plain
from keras_biosig.layers.base import all_layers
from keras_biosig.layers.cpu import reuse_memory

_MOST_GRAPHS, _MOST_TWINS = 64, 4
# With its optimiser, a twin keeps three times its weights in memory.
_MOST_TWIN_WEIGHTS = 2**23
_INCIDENTAL = ("seed", "shared_object_id", "compile_config")
_KNOWN_STARTS = ("keras", "__keras_tensor__", "__tuple__", "__numpy__", "__tensor__", "__slice__")

#: Keras's layers that keep nothing outside their configuration and variables. `Normalization`, for one, does.
_DESCRIBED = """
Activation Add Average AveragePooling BatchNormalization Bidirectional Concatenate Conv Cropping Dense
DepthwiseConv Dropout ELU Flatten Functional GRU GRUCell GaussianNoise GlobalAveragePooling GlobalMaxPooling
Identity InputLayer LSTM LSTMCell LayerNormalization LeakyReLU MaxPooling Multiply Permute ReLU Rescaling Reshape
SeparableConv Sequential Softmax SpatialDropout TimeDistributed UpSampling ZeroPadding
"""

_LOCK = threading.RLock()
_GRAPHS: OrderedDict[Hashable, Callable[..., Any]] = OrderedDict()
_TWINS: OrderedDict[Hashable, "Twin"] = OrderedDict()
_RUNNERS: "weakref.WeakKeyDictionary[keras.Layer, dict[Hashable, Any]]" = weakref.WeakKeyDictionary()


def architecture(layer: keras.Layer) -> str | None:
    """The same for layers or models that compute the same from equal weights. None if that cannot be told."""
    if is_plain() or not all(map(_is_described, all_layers(layer))):
        return None
    numbers: dict[str, int] = {}

    def plain(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if not isinstance(value, dict):
            return value
        # A user's own constraint or regulariser may hold more than its settings show.
        if "class_name" in value and not str(value.get("module", value["class_name"])).startswith(
            _KNOWN_STARTS
        ):
            raise TypeError(value["class_name"])
        found = {key: plain(item) for key, item in value.items() if key not in _INCIDENTAL}
        if "inbound_nodes" in found:
            found["name"], found["config"]["name"] = numbered(found["name"]), None
        elif "trainable" in found:
            found["name"] = None
        for key in ("keras_history", "input_layers", "output_layers"):
            if key in found:
                found[key] = numbered(found[key])
        return found

    def numbered(value: Any) -> Any:
        if isinstance(value, list):
            return [numbered(item) for item in value]
        return numbers.setdefault(value, len(numbers)) if isinstance(value, str) else value

    weights = [(variable.shape, variable.dtype, variable.trainable) for variable in layer.variables]
    try:
        return json.dumps(plain(keras.saving.serialize_keras_object(layer))) + repr(weights)
    except (TypeError, ValueError, NotImplementedError):
        return None


def _is_described(layer: keras.Layer) -> bool:
    """Whether its configuration and variables are known to say all that it computes."""

    def package(code: Any) -> str:
        return str(getattr(code, "__module__", "")).partition(".")[0]

    kind = type(layer)
    is_listed = package(kind) == "keras" and re.sub(r"[123]D$", "", kind.__name__) in _DESCRIBED.split()
    functions = filter(None, (getattr(layer, name, None) for name in ("activation", "recurrent_activation")))
    return (is_listed or package(kind) == "keras_biosig") and {*map(package, functions)} <= {
        "keras",
        "keras_biosig",
    }


@contextlib.contextmanager
def plain_variable_names() -> Iterator[None]:
    """Keras numbers its layers without end, and TensorFlow keeps 36 kB for each name that a variable ever had."""
    with tf.variable_creator_scope(lambda create, **options: create(**options | {"name": "weight/"})):
        yield


def shortcut(layer: keras.Layer, name: str) -> Any:
    """A layer's quicker method for arrays, or None. It is not inherited, as a subclass may compute something else."""
    return getattr(layer, name) if name in vars(type(layer)) and not is_plain() else None


def run(layer: keras.Layer, batch: np.ndarray, *weights: np.ndarray) -> np.ndarray:
    """The output in inference, for any number of rows. `weights` are those of each row, for a fitted layer."""
    if on_arrays := shortcut(layer, "_on_arrays"):
        return on_arrays(batch, *weights)
    shapes = tuple(array.shape[1:] for array in (batch, *weights))
    key = shapes, is_plain()
    with _LOCK:
        own = _RUNNERS.setdefault(layer, {})
        if key not in own:
            own[key] = _graph(layer, shapes), [variable.value for variable in layer.variables]
    graph, variables = own[key]
    if graph is None:
        return np.asarray(layer.transform(batch, *weights) if weights else layer(batch, training=False))
    return np.asarray(graph(*(tf.constant(array, tf.float32) for array in (batch, *weights)), *variables))


def _graph(layer: keras.Layer, shapes: tuple[tuple[int, ...], ...]) -> Callable[..., Any] | None:
    """It takes the variables as arguments, so it holds none of this layer's. None if a user's layer needs NumPy."""
    reuse_memory()
    design = architecture(layer)
    if (design, shapes) in _GRAPHS:
        _GRAPHS.move_to_end((design, shapes))
        return _GRAPHS[design, shapes]
    reference = weakref.ref(layer)

    def infer(*arguments: Any) -> Any:
        own: Any = reference()
        batch, *weights = arguments[: len(shapes)]
        values = [variable.read_value() for variable in arguments[len(shapes) :]]
        with keras.StatelessScope(list(zip(own.variables, values, strict=True))):
            return own.transform(batch, *weights) if weights else own(batch, training=False)

    specs = [tf.TensorSpec((None, *shape), tf.float32) for shape in shapes]
    try:
        graph = tf.function(infer, autograph=design is None).get_concrete_function(
            *specs, *(variable.value for variable in layer.variables)
        )
    except Exception:
        if design is not None:
            raise
        return None
    if design is not None:
        _keep(_GRAPHS, (design, shapes), graph, _MOST_GRAPHS)
    return graph


class Twin(NamedTuple):
    """A compiled model that is trained in place of others. `horizon` sets the length of its schedule."""

    model: keras.Model
    horizon: tf.Variable
    #: The optimiser's variables before the first step. None stands for zeros.
    start: list[np.ndarray | None]


@contextlib.contextmanager
def compiled(
    model: keras.Model, settings: Hashable, horizon: int, compile: Callable[[keras.Model, Any], None]
) -> Iterator[keras.Model]:
    """Yields a model to train, whose state starts as that of `model` and goes back to it if all goes well.

    `compile` is given the model and a variable that holds `horizon`. `settings` must tell its forms apart.
    If they are None, `model` itself is trained.
    """
    is_usual = settings is not None and isinstance(model, keras.Function) and not tf.distribute.has_strategy()
    design = architecture(model) if is_usual and model.count_params() <= _MOST_TWIN_WEIGHTS else None
    key = design, settings, keras.config.dtype_policy().name, tf.config.functions_run_eagerly()
    with _LOCK:
        twin = _TWINS.pop(key, None) or (design and _twin_of(model, compile))
    if not twin:
        compile(model, horizon)
        yield model
        return
    twin.horizon.assign(horizon)
    for variable, value in zip(twin.model.optimizer.variables, twin.start, strict=True):
        variable.assign(tf.zeros_like(variable) if value is None else value)
    copy_state(model, twin.model)
    yield twin.model
    copy_state(twin.model, model)
    with _LOCK:
        _keep(_TWINS, key, twin, _MOST_TWINS)


def copy_state(source: keras.Model, target: keras.Model) -> None:
    """The weights, and the states of the dropout seeds."""
    if source is not target:
        for own, other in zip(target.variables, source.variables, strict=True):
            own.assign(other)


def _twin_of(model: keras.Model, compile: Callable[[keras.Model, Any], None]) -> Twin | None:
    state = random.getstate()  # Layers without a seed draw one.
    try:
        twin = keras.saving.deserialize_keras_object(keras.saving.serialize_keras_object(model))
    finally:
        random.setstate(state)
    if architecture(twin) != architecture(model):
        return None
    horizon = tf.Variable(1, trainable=False, dtype=tf.int64)
    compile(twin, horizon)
    twin.optimizer.build(twin.trainable_variables)
    if not twin.jit_compile:
        # Keras's own function is traced again for a second size of batch.
        # TensorFlow would count the traces of a lambda over all twins, and warn of retracing.
        twin.train_function = tf.function(functools.partial(_train_step, twin), autograph=False)
    return Twin(twin, horizon, [None if v.ndim else v.numpy() for v in twin.optimizer.variables])


def _train_step(model: keras.Model, batches: Iterator[Any]) -> Any:
    return model.train_step(next(batches))


def _keep(cache: OrderedDict[Hashable, Any], key: Hashable, value: Any, most: int) -> None:
    cache[key] = value
    while len(cache) > most:
        cache.popitem(last=False)

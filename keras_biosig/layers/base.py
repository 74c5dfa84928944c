"""Base classes of the layers that make up a model's front end."""

import abc
import inspect
from collections.abc import Callable, Iterable
from typing import Any

import keras
import numpy as np

register = keras.saving.register_keras_serializable(package="keras_biosig")
#: Starts a new pass over the same batches each time it is called.
Batches = Callable[[], Iterable[np.ndarray]]


def _argument_names(cls: type) -> tuple[str, ...]:
    parameters = list(inspect.signature(cls.__init__).parameters.values())[1:]  # type: ignore[misc]
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return tuple(parameter.name for parameter in parameters if parameter.kind not in variadic)


def full_precision(policy: Any = None) -> str:
    """The dtype for what 16 bits would spoil: float64 if that is the policy, and otherwise float32."""
    return "float64" if keras.dtype_policies.get(policy).compute_dtype == "float64" else "float32"


class Layer(keras.layers.Layer):
    """A layer whose constructor stores each argument, as plain Python, under the argument's name."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # Without this, `get_config` would take Keras's own arguments for ours, and lose the dtype policy.
        super().__init__(*args, **kwargs)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {name: getattr(self, name) for name in _argument_names(type(self))}

    def _inherited(self) -> dict[str, Any]:
        """Arguments for the layers within this one, to which Keras does not pass them on."""
        return {"dtype": self.dtype_policy, "trainable": self.trainable}


class PreciseLayer(Layer):
    """A layer that computes in float32 under the mixed policies too.

    bfloat16 holds 4,200 microvolts in steps of 32, and in float16 the square of 256 is infinite.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs | {"dtype": full_precision(kwargs.get("dtype"))})


class FixedLayer(PreciseLayer):
    """A layer with no trained weights that treats each trial alone, the same in training and inference.

    `Decoder` computes a model's leading run of these once a fit.
    """

    #: The most input to hand it at once, if its working memory is many times that.
    batch_bytes: int | None = None


class FittedLayer(FixedLayer, abc.ABC):
    """A fixed layer whose weights are statistics of unlabelled data. It starts as the identity."""

    #: Whether `Decoder.fit` estimates the weights for each subject and session on its own.
    per_session = False
    #: Whether `Decoder.calibrate` estimates them again.
    calibrated = True
    #: A number of trials beyond which more would not improve the estimate.
    enough_trials: int | None = None

    @property
    def is_blank(self) -> bool:
        """Whether it still has to be adapted before it is of any use."""
        return False

    def settle(self, batches: Iterable[np.ndarray]) -> None:
        """Sets, before `estimate`, any weights that all sessions share and that calibration keeps."""

    @abc.abstractmethod
    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        """The weights that suit these input batches."""

    @abc.abstractmethod
    def transform(self, inputs: Any, *weights: Any) -> Any:
        """The layer's output under the given weights."""

    def call(self, inputs: Any) -> Any:
        return self.transform(inputs, *self.weights)

    def adapt(self, data: np.ndarray) -> None:
        """Sets the weights from an array of inputs."""
        data = self._built_for(data)
        self.settle([data])
        self.set_weights(self.estimate([data]))

    def _built_for(self, data: np.ndarray) -> np.ndarray:
        data = np.asarray(data, dtype=np.float32)
        if data.ndim < 2 or not data.size:
            raise ValueError(f"`data` must be a batch of one or more trials. Received shape: {data.shape}")
        finite = np.isfinite(data).reshape(len(data), -1).all(axis=1)
        if not finite.all():
            raise ValueError(f"`data` must be finite, but trial {finite.argmin()} has NaN or infinity.")
        if not self.built:
            self.build((None, *data.shape[1:]))
        try:
            # Keras checks the shape against `input_spec`. A symbolic call would become the layer's `input`.
            self(data[:1])
        except ValueError as error:
            raise ValueError(f"`data` of shape {data.shape} does not fit the layer. {error}") from error
        return data


class SupervisedLayer(FittedLayer):
    """A fitted layer that reads the training labels. `estimate` is what `Decoder.calibrate` then changes."""

    @abc.abstractmethod
    def learn(self, batches: Batches, targets: np.ndarray, sessions: np.ndarray) -> list[list[np.ndarray]]:
        """The layer's weights: one list, or one for each session, of which the layer keeps the first."""

    def adapt(self, data: np.ndarray, y: np.ndarray | None = None) -> None:
        """Sets the weights from an array of inputs and, for training data, their class indices `y`."""
        data = self._built_for(data)
        if y is None:
            return self.set_weights(self.estimate([data]))
        targets = np.asarray(y)
        if targets.shape != data.shape[:1] or set(targets.tolist()) != set(range(self.n_classes)):
            raise ValueError(
                f"`y` must be {len(data)} class indices, which use all from 0 to {self.n_classes - 1}."
            )
        self.set_weights(self.learn(lambda: [data], targets.astype(int), np.zeros(len(data), int))[0])


def static_length(layer: keras.layers.Layer, shape: tuple[int | None, ...], minimum: int = 1) -> int:
    """The size of the samples axis, which must be known when the layer is built."""
    if shape[-1] is None or shape[-1] < minimum:
        raise ValueError(
            f"{type(layer).__name__} needs a fixed last axis of at least {minimum} samples. "
            f"Received shape: {tuple(shape)}"
        )
    return int(shape[-1])


def starting_at(values: np.ndarray) -> keras.Initializer:
    """An initialiser for given values. Keras discards an `assign` in `build` if an outer layer builds by tracing."""
    return keras.initializers.Constant(values)


def with_last_axes(flat: Any, like: Any, *sizes: int, drop: int = 1) -> Any:
    """Reshapes `flat` to the leading axes of `like`, without its last `drop`, followed by `sizes`."""
    return keras.ops.reshape(flat, (*keras.ops.shape(like)[:-drop], *sizes))


def all_layers(model: keras.Layer) -> list[keras.Layer]:
    """The model and every layer within it. Keras has no public way to reach the layers inside a layer."""
    if flatten := getattr(model, "_flatten_layers", None):
        return flatten()
    found = [model]
    for layer in found:
        held = keras.tree.flatten([*vars(layer).values(), *getattr(layer, "layers", ())])
        found += [
            item for item in dict.fromkeys(i for i in held if isinstance(i, keras.Layer)) if item not in found
        ]
    return found

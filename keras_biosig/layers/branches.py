"""Training the per-channel branches of the sEMG network in few operations. Each keeps its layers and weights."""

import itertools
import weakref
from typing import Any, NamedTuple

import keras
import tensorflow as tf
from keras import ops

from keras_biosig.layers.cpu import uses_onednn
from keras_biosig.layers.long_conv import LongConv1D
from keras_biosig.layers.select_channel import SelectChannel
from keras_biosig.layers.toeplitz import frames, span

_FOUND: "weakref.WeakKeyDictionary[keras.Model, Branches | None]" = weakref.WeakKeyDictionary()


class Branches(NamedTuple):
    """A model that is a chain, then equal branches side by side, then a chain."""

    before: list[keras.Layer]
    #: For each depth, the layer of every channel.
    stages: list[list[keras.Layer]]
    after: list[keras.Layer]

    @classmethod
    def of(cls, model: keras.Model) -> "Branches | None":
        """None unless the model is laid out as `MultichannelCNN` builds it."""
        layers = model.layers[1:]
        starts = [layer for layer in layers if isinstance(layer, SelectChannel)]
        joins = [layer for layer in layers if isinstance(layer, keras.layers.Concatenate)]
        if len(joins) != 1 or len(starts) < 2 or any(isinstance(layer, keras.Model) for layer in layers):
            return None
        first, last, count = layers.index(starts[0]), layers.index(joins[0]), len(starts)
        found = cls(
            layers[:first], [layers[at : at + count] for at in range(first, last, count)], layers[last + 1 :]
        )
        is_whole = [start.index for start in starts] == list(range(starts[0].input.shape[1]))
        return found if is_whole and found._is_usual() and found._is_wired(model, joins[0]) else None

    def _is_usual(self) -> bool:
        pairs = [LongConv1D, keras.layers.MaxPooling1D] * ((len(self.stages) - 3) // 2)
        kinds = [SelectChannel, *pairs, keras.layers.Flatten, keras.layers.Dense]
        if [{type(layer) for layer in stage} for stage in self.stages] != [{kind} for kind in kinds]:
            return False
        usual = {"padding": "valid", "data_format": "channels_last", "activation": "relu", "use_bias": True}
        usual |= {"dilation_rate": (1,), "groups": 1}
        for stage in self.stages[1:]:
            for layer in stage:
                config = layer.get_config()
                wanted = usual | {"strides": config.get("pool_size", (1,))}
                if layer.compute_dtype != "float32" or any(config.get(k, v) != v for k, v in wanted.items()):
                    return False
                if layer.activity_regularizer or layer.output.shape != stage[0].output.shape:
                    return False
        return True

    def _is_wired(self, model: keras.Model, join: keras.Layer) -> bool:
        reads = {
            entry["name"]: [
                argument["config"]["keras_history"][0] for argument in _tensors(entry["inbound_nodes"])
            ]
            for entry in model.get_config()["layers"]
        }
        chains = [[model.layers[0], *self.before, *branch] for branch in zip(*self.stages, strict=True)]
        pairs = [pair for chain in (*chains, [join, *self.after]) for pair in itertools.pairwise(chain)]
        is_joined = join.axis == -1 and reads[join.name] == [layer.name for layer in self.stages[-1]]
        return is_joined and len(model.outputs) == 1 and all(reads[b.name] == [a.name] for a, b in pairs)

    def train(self, x: Any) -> Any:
        """The model's output in training."""
        for layer in self.before:
            x = layer(x, training=True)
        x = ops.transpose(x, (1, 0, 2))[..., None]
        # Without oneDNN a stack of products is slower than its parts.
        size = x.shape[0] if uses_onednn() else 1
        parts = [
            _features(part, [stage[size * number :][:size] for stage in self.stages])
            for number, part in enumerate(tf.split(x, x.shape[0] // size))
        ]
        x = ops.transpose(tf.concat(parts, 0), (1, 0, 2))
        x = ops.reshape(x, (-1, x.shape[1] * x.shape[2]))
        for layer in self.after:
            x = layer(x, training=True)
        return x


def branches_of(model: keras.Model) -> Branches | None:
    if model not in _FOUND:
        _FOUND[model] = Branches.of(model)
    return _FOUND[model]


def _tensors(config: Any) -> list[dict[str, Any]]:
    if isinstance(config, dict):
        return [config] if config.get("class_name") == "__keras_tensor__" else _tensors(list(config.values()))
    return (
        [tensor for item in config for tensor in _tensors(item)] if isinstance(config, list | tuple) else []
    )


def _features(x: Any, stages: list[list[keras.Layer]]) -> Any:
    """`(channels, batch, bins, 1)` to `(channels, batch, units)`."""
    for convs, pools in zip(stages[1:-2:2], stages[2:-2:2], strict=True):
        kernel, bias = _stacked(convs)
        x = _pooled_conv(x, kernel, bias, pools[0].pool_size[0])
    kernel, bias = _stacked(stages[-1])
    return tf.nn.relu(
        tf.matmul(ops.reshape(x, (kernel.shape[0], -1, kernel.shape[1])), kernel) + bias[:, None]
    )


def _stacked(layers: list[keras.Layer]) -> tuple[Any, ...]:
    return tuple(
        ops.stack([tf.convert_to_tensor(getattr(each, name)) for each in layers])
        for name in ("kernel", "bias")
    )


def _pooled_conv(x: Any, kernel: Any, bias: Any, pool: int) -> Any:
    """Convolution, ReLU and max pooling of `(channels, batch, steps, maps)`, with one product for each place in a
    pool. Bias and ReLU keep the order of values, so they come after the pooling.
    """
    (count, n_taps, n_maps, n_filters), n_steps = kernel.shape, x.shape[2]
    n_pooled, length = (n_steps - n_taps + 1) // pool, (n_taps + pool - 1) * n_maps
    x = span(ops.reshape(x, (count, -1, n_steps * n_maps)), 0, (n_pooled * pool + n_taps - 1) * n_maps)
    rows = ops.reshape(frames(x, (n_taps - 1) * n_maps + 1, pool * n_maps), (count, -1, length))
    highest = None
    for place in range(pool):
        matrix = ops.reshape(
            ops.pad(kernel, ((0, 0), (place, pool - 1 - place), (0, 0), (0, 0))), (count, length, -1)
        )
        outputs = tf.matmul(rows, matrix)
        highest = outputs if highest is None else tf.maximum(highest, outputs)
    return ops.reshape(tf.nn.relu(highest + bias[:, None]), (count, -1, n_pooled, n_filters))

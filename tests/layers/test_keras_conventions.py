"""Our layers behave as Keras's own do when they are nested, frozen or reloaded."""

import keras
import numpy as np
import pytest

import keras_biosig as kb
from keras_biosig.layers.evoked_responses import EvokedResponses
from keras_biosig.layers.steps import MergeSteps

X = np.random.default_rng(0).normal(size=(6, 4, 128)).astype(np.float32)


class Block(keras.layers.Layer):
    """Without a `build` of its own, so Keras builds the inner layer while it traces `call`."""

    def __init__(self, inner):
        super().__init__()
        self.inner = inner

    def call(self, inputs):
        return self.inner(inputs)


@pytest.mark.parametrize(
    ("make", "inputs"),
    [
        (lambda: kb.layers.SincConv(3, 9, 128), X),
        (kb.layers.TangentSpace, X @ X.swapaxes(1, 2)),
        (lambda: EvokedResponses(2), X),
    ],
    ids=["SincConv", "TangentSpace", "EvokedResponses"],
)
def test_a_layer_inside_a_users_layer_starts_as_it_does_alone(make, inputs):
    np.testing.assert_array_equal(Block(make())(inputs), make()(inputs))


@pytest.mark.parametrize("name", ["sinc_shallownet", "atcnet"])
def test_frozen_layers_are_still_frozen_after_loading(name, tmp_path):
    model = kb.models.build(name, 4, 128, 2, 128, filters=2, **({"n_windows": 2} if name == "atcnet" else {}))
    for layer in model.layers:
        layer.trainable = False
    model.save(tmp_path / "frozen.keras")
    loaded = keras.saving.load_model(tmp_path / "frozen.keras")
    assert [weight.path for weight in loaded.trainable_weights] == []
    loaded(X, training=True)
    assert all(map(np.array_equal, loaded.get_weights(), model.get_weights()))


def test_a_layer_that_was_adapted_first_has_the_models_tensors():
    layer, signal = kb.layers.Standardize(), keras.Input((4, 128))
    layer.adapt(X)
    output = layer(signal)
    assert layer.input is signal and layer.output is output


def test_a_layer_without_arguments_keeps_its_dtype_policy():
    config = MergeSteps(dtype="mixed_float16").get_config()
    assert MergeSteps.from_config(config).compute_dtype == "float16"

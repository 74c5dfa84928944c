import keras
import numpy as np
import pytest


@pytest.fixture
def linear_model():
    """The model that tests/fixtures/export_v1 holds: its logits are the sums of its two channels."""
    dense = keras.layers.Dense(2, "softmax", use_bias=False)
    model = keras.Sequential([keras.Input((2, 4)), keras.layers.Flatten(), dense])
    dense.set_weights([np.repeat(np.eye(2), 4, axis=0)])
    return model

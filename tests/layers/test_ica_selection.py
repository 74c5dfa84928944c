import numpy as np
import pytest

import keras_biosig as kb


def mixed(seed=0):
    """Six sources, mostly one to a channel. Sources 1 and 4 swell together, which ICA cannot undo."""
    rng = np.random.default_rng(seed)
    sources = rng.laplace(size=(20, 6, 400))
    sources[:, [1, 4]] *= rng.lognormal(size=(20, 1, 400))
    sources /= sources.std(axis=(0, 2), keepdims=True)
    return sources, (np.eye(6) + rng.uniform(-0.2, 0.2, (6, 6))) @ sources


@pytest.mark.parametrize("gain", [1e-6, 30])
def test_channels_whose_sources_depend_on_each_other_are_dropped(gain):
    signals = (gain * mixed()[1]).astype(np.float32)
    layer = kb.layers.ICASelection(4)
    np.testing.assert_array_equal(layer(signals), signals[:, :4])
    layer.adapt(signals)
    np.testing.assert_array_equal(layer(signals), signals[:, [0, 2, 3, 5]])


def test_components_are_the_sources():
    sources, signals = mixed()
    layer = kb.layers.ICASelection(4, components=True)
    layer.adapt(signals)
    assert np.std(layer(signals) - sources[:, [0, 2, 3, 5]]) < 0.1


def test_a_flat_channel_comes_last_and_too_many_are_refused():
    signals = mixed()[1].astype(np.float32)
    signals[:, 0] = 3
    layer = kb.layers.ICASelection(5)
    layer.adapt(signals)
    np.testing.assert_array_equal(layer(signals), signals[:, 1:])
    with pytest.raises(ValueError, match="at most the 6 channels"):
        kb.layers.ICASelection(7)(signals)

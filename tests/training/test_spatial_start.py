import numpy as np
import pytest

import keras_biosig as kb


def lateralised(seed, gain=1.0):
    """Alpha-band power is higher along a direction of each class's own, under much broadband noise."""
    rng, y = np.random.default_rng(seed), np.arange(60) % 2
    alpha = np.sin(2 * np.pi * 11 * np.arange(256) / 128 + rng.uniform(0, 7, (60, 1)))
    return kb.Trials(gain * (rng.normal(size=(60, 6, 256)) + DIRECTIONS[y, :, None] * alpha[:, None]), y, 128)


DIRECTIONS = np.array([[1, 1, 0, 0, 0, 0], [0, 0, 0, 1, -1, 0]]) / np.sqrt(2)


@pytest.mark.parametrize("align", [False, True])
def test_the_alpha_filters_start_on_the_planted_directions(align):
    decoder = kb.Decoder(epochs=1, learning_rate=1e-9, align=align, verbose=0).fit(lateralised(0))
    kernel = decoder.model_.layers[-1].get_layer("temporal_spatial").spatial_kernel.numpy()
    np.testing.assert_allclose(np.abs(DIRECTIONS @ kernel[:, 8]), np.eye(2), atol=0.15)


def test_calibration_renews_statistics_and_leaves_trained_weights():
    decoder = kb.Decoder(align=True, verbose=0).fit(lateralised(0))
    norm = decoder.model_.layers[-1].get_layer("temporal_spatial").spatial_norm
    trained, variance = (
        [weight.numpy() for weight in decoder.model_.trainable_weights],
        norm.moving_variance.numpy(),
    )
    other = lateralised(1, gain=np.array([1, 5, 1, 0.3, 1, 2])[:, None])
    assert decoder.calibrate(other).score(other) > 0.9
    assert not np.allclose(norm.moving_variance, variance)
    assert all(np.array_equal(*pair) for pair in zip(trained, decoder.model_.trainable_weights, strict=True))

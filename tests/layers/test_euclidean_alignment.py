import numpy as np
import pytest
from scipy import linalg
from sklearn.covariance import shrunk_covariance

import keras_biosig as kb


@pytest.fixture
def signals():
    rng = np.random.default_rng(0)
    return (rng.normal(size=(5, 5)) + 3 * np.eye(5)) @ rng.normal(size=(30, 5, 200))


def covariance(signals):
    return np.mean([np.cov(trial, bias=True) for trial in signals], axis=0)


def aligned(signals, **arguments):
    layer = kb.layers.EuclideanAlignment(**arguments)
    layer.adapt(signals)
    return np.asarray(layer(signals))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
@pytest.mark.parametrize("shrinkage", [0, 0.3])
def test_matches_the_inverse_square_root_in_any_unit(signals, shrinkage, unit):
    whitener = linalg.inv(linalg.sqrtm(shrunk_covariance(covariance(signals), shrinkage)))
    np.testing.assert_allclose(aligned(signals * unit, shrinkage=shrinkage), whitener @ signals, atol=1e-4)


@pytest.mark.parametrize("offset", [0, 100])
def test_an_average_reference_is_whitened_within_its_rank(signals, offset):
    signals = signals + offset * np.arange(5)[:, None]
    found = aligned(signals - signals.mean(axis=1, keepdims=True))
    np.testing.assert_allclose(covariance(found), np.eye(5) - 1 / 5, atol=1e-4)


def test_a_flat_channel_is_mapped_to_zero(signals):
    signals[:, 2] = 4200.1
    found = aligned(signals)
    np.testing.assert_allclose(covariance(found), np.diag([1, 1, 0, 1, 1]), atol=1e-4)
    np.testing.assert_allclose(found[:, 2], 0, atol=1e-4)


@pytest.mark.parametrize("shrinkage", [-0.1, 1, "auto"])
def test_bad_shrinkage_is_refused(shrinkage):
    with pytest.raises(ValueError, match="`shrinkage`"):
        kb.layers.EuclideanAlignment(shrinkage)

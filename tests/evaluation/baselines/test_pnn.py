import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from sklearn.neighbors import KernelDensity
from sklearn.utils.estimator_checks import check_estimator

from keras_biosig.evaluation import PNN


def blobs(n_features, seed=0):
    y = np.arange(60) % 3 == 0
    return np.random.default_rng(seed).normal(size=(60, n_features)) + y[:, None], y


def test_passes_the_checks_of_scikit_learn():
    results = check_estimator(PNN(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_matches_kernel_densities():
    (X, y), new = blobs(3), blobs(3, seed=1)[0]
    logs = [
        KernelDensity(bandwidth=0.7).fit(X[y == c]).score_samples(new) + np.log(sum(y == c)) for c in (0, 1)
    ]
    np.testing.assert_allclose(PNN(0.7).fit(X, y).predict_proba(new), softmax(logs, axis=0).T, atol=1e-8)


def test_many_features_do_not_underflow():
    (X, y), new = blobs(5000), blobs(5000, seed=1)[0]
    for model in (PNN(), PNN(0.01)):
        assert model.fit(X, y).score(new, y) == 1
        np.testing.assert_allclose(model.predict_proba(new * 1e3).sum(axis=1), 1)


@given(st.integers(-8, 8), st.integers(1, 40))
def test_default_width_follows_the_unit(exponent, n_features):
    X, y = blobs(n_features)
    scaled = X * 10.0**exponent
    np.testing.assert_allclose(PNN().fit(scaled, y).predict_proba(scaled), PNN().fit(X, y).predict_proba(X))

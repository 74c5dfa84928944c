import numpy as np
import pytest

from keras_biosig.layers.crop_voting import RandomRun


def equation_3(values, start, size, n_channels):
    """Zeng and colleagues' I = (R >> L mod N) | (R << n - L mod N), on the run R that begins at L."""
    run, shift = list(values[start : start + size]), start % n_channels
    return run[size - shift :] + run[: size - shift]


@pytest.mark.parametrize(
    ("n_channels", "n_samples", "instants"), [(62, 100, 40), (3, 5, 2), (1, 9, 4), (4, 3, 3)]
)
def test_runs_follow_the_papers_equation(n_channels, n_samples, instants):
    size, X = n_channels * instants, np.arange(100 * n_channels * n_samples, dtype="float32").reshape(100, -1)
    runs = np.asarray(RandomRun(size, n_channels, seed=0)(X, training=True))
    starts = (runs.min(axis=1) - X[:, 0]).astype(int)
    np.testing.assert_array_equal(
        runs, [equation_3(x, start, size, n_channels) for x, start in zip(X, starts, strict=True)]
    )
    assert (runs % n_channels == np.arange(size) % n_channels).all()
    if n_samples < 10:
        assert set(starts) == set(range(X.shape[1] - size + 1))


def test_maps_move_together_and_each_call_draws_afresh():
    X = np.arange(8 * 30 * 2, dtype="float32").reshape(8, 30, 2)
    layer = RandomRun(12, 3, seed=1)
    runs = np.asarray(layer(X, training=True))
    np.testing.assert_array_equal(runs[..., 1], RandomRun(12, 3, seed=1)(X[..., 1], training=True))
    assert not np.array_equal(runs, layer(X, training=True))
    np.testing.assert_array_equal(layer(X), X)

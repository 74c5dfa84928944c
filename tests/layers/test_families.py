"""The feature families and the kernel, against NumPy, SciPy and scikit-learn."""

import numpy as np
import pytest
import tensorflow as tf
from kinds_of_signal import planted
from scipy import linalg, signal
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import rbf_kernel

import keras_biosig as kb
from keras_biosig.training.closed_form import solve

X = np.random.default_rng(0).normal(3, 5, size=(9, 3, 203)).astype(np.float32)


def in_bins(signals, n_bins):
    return np.stack([part.mean(axis=-1) for part in np.array_split(signals, n_bins, axis=-1)], -1).reshape(
        9, -1
    )


@pytest.mark.parametrize("n_bins", [1, 6, 203])
def test_waveform_and_levels(n_bins):
    np.testing.assert_allclose(kb.layers.Waveform(n_bins)(X), in_bins(X, n_bins), atol=1e-5)
    levels = kb.layers.Levels(n_bins)
    levels.adapt(X)
    floor = 0.05 * np.median(np.abs(X).mean(axis=-1))
    np.testing.assert_allclose(levels(X), np.log(in_bins(np.abs(X), n_bins) + floor), atol=1e-5)


def test_spectra_are_scipys_in_any_unit():
    frequencies, power = signal.welch(X, 100, "hamming", 50)
    expected = np.log(power[..., (frequencies >= 4) & (frequencies <= 40)]).reshape(9, -1)
    layer = kb.layers.LogSpectra(100, (4, 40))
    np.testing.assert_allclose(layer(X), expected, atol=1e-3)
    np.testing.assert_allclose(layer(X * 1e-6), expected + np.log(1e-12), atol=1e-3)


def test_each_part_has_the_covariance_of_its_own_samples():
    found = np.asarray(kb.layers.PartCovariances(100, [(0, 50)], 0, cuts=[0.25])(X))
    for index, part in enumerate(np.split(X, [51], axis=-1)):
        window = signal.windows.tukey(part.shape[-1], 0.2, sym=False)
        tapered = (part - part.mean(axis=-1, keepdims=True)) * window
        np.testing.assert_allclose(
            found[:, index], tapered @ tapered.swapaxes(1, 2) / np.sum(window**2), atol=1e-3
        )


def test_emphasis_weighs_the_logarithm_by_the_training_covariance_and_outlasts_calibration():
    matrices = X @ X.swapaxes(1, 2)
    plain, weighted = (kb.layers.TangentSpace(standardize=False, emphasis=power) for power in (0, 0.2))
    for layer in (plain, weighted):
        layer.adapt(matrices)
    mean = np.mean([matrix / np.trace(matrix) for matrix in matrices], axis=0) * 3 + 1e-3 * np.eye(3)
    factor, whitener = linalg.fractional_matrix_power(mean, 0.2), plain.whitener.numpy()[0]
    logs = [factor @ linalg.logm(whitener @ matrix @ whitener) @ factor for matrix in matrices.astype(float)]
    np.testing.assert_allclose(
        np.linalg.norm(weighted(matrices), axis=1), np.linalg.norm(logs, axis=(1, 2)), rtol=1e-3
    )
    np.testing.assert_array_equal(weighted.estimate([matrices[:4] * 9])[4], weighted.weighting)


def test_a_peak_is_the_largest_power_under_any_spatial_filter_against_its_neighbours():
    trials, layer = planted("flicker", 0), kb.layers.SpectralPeaks(128, 3, n_peaks=2)
    layer.adapt(trials.X, trials.targets)
    assert np.abs(layer.frequencies - [[21.3], [23.3], [25.3]]).max() < 0.4
    spectra, bins = (
        np.fft.rfft(trials.X[0] - trials.X[0].mean(-1, keepdims=True), 512),
        np.fft.rfftfreq(512, 1 / 128),
    )
    expected = []
    for frequency in layer.frequencies.ravel():
        peak, around = (
            spectra[:, own] for own in (bins == frequency, np.abs(np.abs(bins - frequency) - 3.25) <= 2.75)
        )
        noise = (around @ around.conj().T).real / around.shape[1]
        noise += 1e-3 * np.trace(noise) / 4 * np.eye(4)
        expected.append(np.log(linalg.eigvalsh((peak @ peak.conj().T).real, noise)[-1] + 0.01))
    np.testing.assert_allclose(layer(trials.X[:1] + 4200)[0], expected, atol=2e-3)


def test_peaks_are_found_among_many_channels():
    decoder = kb.Decoder("peaks").fit(planted("flicker", 0, n_channels=40))
    assert decoder.score(planted("flicker", 1, n_channels=40)) > 0.95


def test_templates_are_correlations_with_the_class_means_under_the_best_filter():
    trials, layer = planted("codes", 0), kb.layers.Templates(128, 3, n_filters=1)
    centred = trials.X - trials.X.mean(axis=-1, keepdims=True)
    spectra, bins = (
        np.fft.rfft(centred * signal.windows.tukey(256, 0.05, sym=False)),
        np.fft.rfftfreq(256, 1 / 128),
    )
    passed = np.fft.irfft(spectra * ((bins >= 6) & (bins < 40)))
    # With equal power, every trial is trusted alike.
    gains = 1 / passed.std(axis=(1, 2), keepdims=True)
    layer.adapt(trials.X * gains, trials.targets)
    means = np.array([(passed * gains)[trials.targets == target].mean(axis=0) for target in range(3)])
    best = linalg.eigh(np.cov(np.hstack(means)), np.cov(np.hstack(passed * gains)))[1][:, -1]
    expected = np.corrcoef(best @ passed, best @ means)[:96, 96:]
    np.testing.assert_allclose(layer(trials.X), expected, atol=2e-3)


@pytest.mark.parametrize(("n_rows", "tolerance"), [(30, 0.005), (600, 0.05)])
def test_the_kernels_inner_products_are_the_gaussian_kernel(n_rows, tolerance):
    rows, layer = np.random.default_rng(0).normal(size=(n_rows, 3)), kb.layers.GaussianKernel(100)
    layer.adapt(rows)
    found, gamma = np.asarray(layer(rows)), 1 / np.mean(np.sum(rows**2, axis=1))
    assert np.quantile(np.abs(found @ found.T - rbf_kernel(rows, gamma=gamma)), 0.999) < tolerance
    ours, exact = Ridge(0.1, fit_intercept=False), KernelRidge(0.1, kernel="rbf", gamma=gamma)
    target = rows[:, 0] * rows[:, 1]
    assert (
        np.corrcoef(ours.fit(found, target).predict(found), exact.fit(rows, target).predict(rows))[0, 1]
        > 0.99
    )


@pytest.mark.parametrize("n_features", [5, 200])
def test_ridge_has_the_directions_of_scikit_learns(n_features):
    rng, targets = np.random.default_rng(0), np.arange(60) % 3
    features, weights = rng.normal(size=(60, n_features)) + targets[:, None], rng.uniform(0.5, 2, 60)
    penalty = (
        np.average(np.sum((features - np.average(features, 0, weights)) ** 2, axis=1), weights=weights) / 2
    )
    expected = Ridge(penalty).fit(features, np.eye(3)[targets], weights / weights.mean()).coef_.T
    found = solve("ridge", 2, features, targets, weights).kernel
    np.testing.assert_allclose(*(own / np.linalg.norm(own, axis=0) for own in (found, expected)), atol=1e-8)


def test_ridge_gives_the_true_probability_of_a_rare_class():
    rng = np.random.default_rng(0)
    targets = (rng.random(20_000) < 0.1).astype(int)
    linear = solve("ridge", 1, rng.normal(2 * targets)[:, None], targets, np.ones(20_000))
    points = np.array([[0.0], [1.0], [2.0]])
    true_odds = np.log(1 / 9) + 2 * points - 2
    np.testing.assert_allclose(np.diff(linear.log_probabilities(points)), true_odds, atol=0.15)


def test_the_kernel_head_learns_what_no_straight_border_can():
    rng = np.random.default_rng(0)
    is_loud = rng.integers(2, size=(300, 2))
    trials = kb.Trials(
        (1 + 4 * is_loud[..., None]) * rng.uniform(0.5, 1, (300, 2, 20)), is_loud.sum(axis=1) % 2, 100
    )
    straight, curved = (kb.Decoder("levels", {"kernel": own}).fit(trials[:200]) for own in (False, True))
    assert straight.score(trials[200:]) < 0.8 and curved.score(trials[200:]) == 1


@pytest.mark.parametrize("form", ["one-hot", "pipeline", "endless pipeline"])
def test_the_first_plain_fit_adapts_the_front_end_and_the_second_keeps_it(form):
    trials, model = planted("codes", 0), kb.models.TemplatesNet(4, 256, 3, 128, seed=0)
    pipeline = tf.data.Dataset.from_tensor_slices((trials.X, np.eye(3)[trials.targets])).batch(16)
    given = {
        "one-hot": {"x": trials.X, "y": np.eye(3)[trials.targets], "validation_split": 0.25},
        "pipeline": {"x": pipeline, "shuffle": False},
        "endless pipeline": {"x": pipeline.repeat(), "steps_per_epoch": 2, "shuffle": False},
    }[form]
    model.compile("sgd", "categorical_crossentropy", run_eagerly=True)
    model.fit(**given, verbose=0)
    layer, other = model.get_layer("templates"), planted("codes", 1)
    assert np.mean(np.argmax(layer(other.X), axis=1) == other.targets) > 0.9
    before = layer.get_weights()
    model.fit(other.X, np.eye(3)[other.targets[::-1]], verbose=0)
    assert all(map(np.array_equal, before, layer.get_weights()))

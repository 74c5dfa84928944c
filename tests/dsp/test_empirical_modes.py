import os
import shutil
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import mne
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PyEMD import EMD

import keras_biosig as kb
from keras_biosig.dsp import emd, empirical_modes
from keras_biosig.dsp.empirical_modes._extrema import find_extrema
from keras_biosig.dsp.empirical_modes._lanes import PADDING

NOISE = np.random.default_rng(0).normal(size=(3, 4, 200))


def error_against_pyemd(signal, imfs, max_modes=None):
    """The largest difference in any mode, as a fraction of the signal's deviation."""
    signal = signal.astype(np.float64)
    reference = EMD()
    with np.errstate(all="ignore"):
        reference.emd(signal / signal.std(), max_imf=max_modes or -1)
    expected = reference.get_imfs_and_residue()[0]
    if len(expected) != imfs.any(axis=-1).sum():
        return np.inf
    return np.abs(imfs[: len(expected)] / signal.std() - expected).max(initial=0)


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.integers(4, 150), st.booleans(), st.sampled_from([None, 1, 3]))
def test_modes_equal_pyemd(seed, n_samples, drifting, max_modes):
    signal = np.random.default_rng(seed).normal(size=n_samples)
    signal = signal.cumsum() if drifting else signal
    assert error_against_pyemd(signal, emd(signal, max_modes)[0], max_modes) < 1e-8


def test_extrema_and_crossings_equal_pyemd_among_plateaus_and_zeros():
    find, rng = numba.njit(lambda *arguments: find_extrema(*arguments)), np.random.default_rng(0)
    for n in rng.integers(4, 80, size=500):
        signal, extrema = rng.integers(-2, 3, size=n).astype(float), np.empty(n, np.int64)
        maxima, _, minima, _, zeros = EMD().find_extrema(np.arange(n), signal)
        count, crossings = find(np.pad(signal, (0, PADDING)), n, extrema)
        assert (extrema[:count].tolist(), crossings) == (sorted([*maxima, *minima]), len(zeros))


@pytest.mark.parametrize("band", [None, (4, 40)])
def test_real_eeg_equals_pyemd(real_data, band):
    raw = mne.io.read_raw_edf(real_data("physionet-mi") / "S001/S001R04.edf", preload=True, verbose="error")
    if band:
        raw.filter(*band, verbose="error")
    signals = raw.get_data(units="uV")[:50, 2000:3000].reshape(100, 500).astype(np.float32)
    errors = np.array(list(map(error_against_pyemd, signals, emd(signals)[0])))
    assert np.mean(errors < 1e-6) >= 0.99


def test_backends_agree():
    for ours, reference in zip(emd(NOISE), emd(NOISE, backend="pyemd"), strict=True):
        assert_allclose(ours, reference, atol=1e-9)


def test_a_batch_is_its_signals_padded_with_zeros():
    signals = np.array([NOISE[0, 0], np.sin(np.arange(200) / 3), np.arange(200)])
    imfs, residue = emd(signals[:, None])
    assert (imfs.shape, residue.shape) == ((3, 1, len(emd(signals[0])[0]), 200), (3, 1, 200))
    for signal, padded in zip(signals, imfs[:, 0], strict=True):
        alone = emd(signal)[0]
        assert_array_equal(padded[: len(alone)], alone)
        assert not padded[len(alone) :].any()
    assert [part.shape for part in emd(np.empty((0, 2, 9)))] == [(0, 2, 0, 9), (0, 2, 9)]


@pytest.mark.parametrize("unit", [1e-300, 1e-6, 1e300])
def test_the_unit_does_not_matter(unit):
    assert_allclose(emd(NOISE * unit)[0] / unit, emd(NOISE)[0], atol=1e-9)


def test_input_is_untouched_in_any_layout():
    signals = np.asfortranarray(NOISE)
    signals.flags.writeable = False
    assert_array_equal(emd(signals)[0], emd(NOISE.tolist())[0])


AWKWARD = {
    "constant": np.full(500, 0.1),
    "zero": np.zeros(500),
    "square": np.tile(np.repeat([1.0, -1.0], 25), 10),
    "alternating": np.tile([1.0, -1.0], 250),
    "impulse": np.eye(500)[250],
    "one sample": np.array([3.0]),
    "two samples": np.array([1.0, 2.0]),
    "integers": np.random.default_rng(0).integers(-(2**15), 2**15, 500).astype(np.int16),
    "rounding noise on an offset": 1 + np.random.default_rng(0).integers(0, 3, 500) * 2.0**-52,
}


@pytest.mark.parametrize("backend", ["numba", "pyemd"])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_signals_are_rebuilt(name, backend):
    imfs, residue = emd(AWKWARD[name], None if backend == "numba" else 2, backend)
    assert imfs.dtype == residue.dtype == np.float64
    assert_allclose(imfs.sum(axis=0) + residue, AWKWARD[name], atol=1e-9)
    assert len(imfs) <= (0 if name in ("constant", "zero", "two samples") else 64)


def test_more_modes_than_expected_are_all_kept(monkeypatch):
    monkeypatch.setattr(
        empirical_modes, "_sift_compiled", lambda signals, limit: (signals / 32 for _ in range(30))
    )
    imfs, residue = emd(NOISE, n_jobs=2)
    assert_allclose(imfs, np.repeat(NOISE[:, :, None] / 32, 30, axis=2))
    assert_allclose(residue, NOISE / 16)


def test_a_very_long_signal_is_rebuilt():
    time = np.arange(400_000)
    fast = np.sin(time / 3)
    signal = fast + np.sin(time / 40) + time / 1e5
    imfs, residue = emd(signal)
    assert_allclose(imfs.sum(axis=0) + residue, signal, atol=1e-9)
    assert np.corrcoef(imfs[0], fast)[0, 1] > 0.99


def test_memory_is_a_small_multiple_of_the_result():
    signals = np.random.default_rng(0).normal(size=(1000, 500))
    emd(signals[0])
    tracemalloc.start()
    try:
        imfs, _ = emd(signals)
        assert tracemalloc.get_traced_memory()[1] < 2.5 * imfs.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [[0, 1], [np.nan, 2]]}, r"NaN.*x\[1, 0\] is nan"),
        ({"x": [0, np.inf], "backend": "pyemd"}, r"x\[1\] is inf"),
        ({"x": [1j, 2]}, "real numbers"),
        ({"x": ["a"]}, "real numbers"),
        ({"x": 3.0}, "shape"),
        ({"x": []}, "at least one sample"),
        ({"max_modes": 0}, "`max_modes`"),
        ({"backend": "PyEMD"}, "Did you mean 'pyemd'"),
        ({"n_jobs": 0}, "`n_jobs`"),
        ({"n_jobs": 1.5}, "`n_jobs`"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        emd(**{"x": NOISE, **arguments})


@pytest.mark.slow
def test_threads_and_workers_give_the_same_modes():
    expected = emd(NOISE, n_jobs=1)[0]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda n_jobs: emd(NOISE, n_jobs=n_jobs), [-1, -2, 3, 50]))
    results += joblib.Parallel(2)(joblib.delayed(emd)(NOISE) for _ in range(2))
    for imfs, _ in results:
        assert_allclose(imfs, expected, atol=1e-12)


def test_a_new_process_imports_little_and_finds_the_compiled_code():
    emd(NOISE)
    script = """
import sys
import keras_biosig as kb
assert callable(kb.dsp.emd) and not {"numba", "tensorflow", "PyEMD"} & set(sys.modules)
kb.dsp.emd([0, 1, 0, 2, 0, 1])
from keras_biosig.dsp.empirical_modes._sift import extract_mode
assert callable(kb.dsp.emd) and extract_mode.stats.cache_hits and not extract_mode.stats.cache_misses
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_works_with_nowhere_to_write(tmp_path):
    package = tmp_path / "keras_biosig"
    shutil.copytree(Path(kb.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a cache folder's place stops even root, whom permissions do not.
    blocked = package / "dsp" / "empirical_modes" / "__pycache__"
    blocked.touch()
    script = """
import keras_biosig as kb
assert len(kb.dsp.emd([0, 1, 0, 2, 0, 1, 0], max_modes=1)[0]) == 1
from keras_biosig.dsp.empirical_modes._sift import extract_mode
assert extract_mode.stats.cache_path is None
"""
    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path, env=environment)

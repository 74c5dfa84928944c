import json

import keras
import numpy as np
import pytest

import keras_biosig as kb

SHAPE = (3, 100)

# Every public layer needs a row: its arguments, none at its default, and the shape of one input.
EXAMPLES = {
    "BandPass": ({"sfreq": np.float32(250), "band": (np.int64(4), None), "order": np.int64(2)}, SHAPE),
    "BurgPSD": ({"sfreq": np.int64(250), "order": np.int32(4), "n_fft": np.int64(32)}, SHAPE),
    "ElectrodeMesh": ({"channel_names": np.array(["Fp1", "Cz", "T4"]), "normalize": np.True_}, SHAPE),
    "EuclideanAlignment": ({"shrinkage": np.float32(0.25)}, SHAPE),
    "GTCC": (
        {
            "sfreq": np.int64(128),
            "n_coefficients": 4,
            "n_bands": np.int64(6),
            "band": (np.int64(2), 40),
            "frame": 0.5,
            "step": 0.25,
            "n_fft": 128,
            "frequency_scale": np.float32(50),
            "compression": "log",
        },
        SHAPE,
    ),
    "MFCC": (
        {
            "sfreq": np.int64(128),
            "n_coefficients": 4,
            "n_bands": np.int64(6),
            "band": (np.int64(2), 40),
            "frame": 0.5,
            "step": 0.25,
            "n_fft": 128,
            "frequency_scale": np.float32(50),
            "compression": "cube_root",
        },
        SHAPE,
    ),
    "ICASelection": ({"n_selected": np.int64(2), "components": np.True_}, SHAPE),
    "BandCovariance": (
        {"sfreq": np.int64(100), "bands": np.array([[4, 20]]), "shrinkage": np.float32(0.5), "taper": 0},
        SHAPE,
    ),
    "Notch": ({"sfreq": np.int64(250), "frequency": np.int64(60), "width": 1, "harmonics": np.False_}, SHAPE),
    "TangentSpace": (
        {"per_session": np.True_, "standardize": np.False_, "emphasis": np.float32(0.25)},
        (2, 3, 3),
    ),
    "TimeDomain": ({"features": np.array(["rms", "correlation"]), "log": np.False_, "threshold": 0}, SHAPE),
    "GaussianKernel": ({"n_landmarks": np.int64(4)}, (5,)),
    "Levels": ({"n_bins": np.int64(3), "floor": np.float32(0.25)}, SHAPE),
    "LogSpectra": ({"sfreq": np.int64(100), "band": np.array([4, 80]), "segment": np.float32(0.25)}, SHAPE),
    "PartCovariances": (
        {"sfreq": np.int64(100), "bands": "broad", "shrinkage": 0.5, "cuts": np.array([0.25, 0.5])},
        SHAPE,
    ),
    "SpectralPeaks": (
        {"sfreq": np.int64(100), "n_classes": np.int64(2), "band": (8, 60), "n_peaks": 2, "width": 5},
        SHAPE,
    ),
    "Templates": (
        {"sfreq": np.int64(100), "n_classes": np.int64(2), "band": (8, None), "n_filters": 2},
        SHAPE,
    ),
    "Waveform": ({"n_bins": np.int64(3)}, SHAPE),
    "LogPower": ({"floor": np.float32(0.5)}, SHAPE),
    "RemoveMean": ({}, SHAPE),
    "Rescale": ({}, SHAPE),
    "SincConv": (
        {
            "filters": np.int64(2),
            "kernel_size": np.int32(8),
            "sfreq": np.float32(100),
            "band": np.array([4, 40]),
            "init": "random",
            "padding": "same",
            "seed": np.int64(1),
        },
        SHAPE,
    ),
    "Standardize": ({"shared_axes": (np.int64(2),), "per_session": np.True_}, SHAPE),
    "TemporalSpatialConv": (
        {
            "filters": np.int64(2),
            "kernel_size": np.int32(9),
            "depth_multiplier": np.int64(3),
            "padding": "same",
            "sinc": {"sfreq": np.float32(100), "init": ["alpha", (np.int64(20), 24)]},
            "pool_size": np.int64(4),
            "pool_stride": np.int64(2),
            "max_norm": np.float32(0.5),
            "seed": np.int64(1),
        },
        SHAPE,
    ),
    "WelchPSD": (
        {
            "sfreq": np.int64(100),
            "segment": np.float32(0.25),
            "overlap": np.float32(0.25),
            "n_fft": np.int32(64),
            "band": (np.int64(4), None),
        },
        SHAPE,
    ),
}


@pytest.mark.parametrize("name", sorted({*kb.layers.__all__, *EXAMPLES}))
def test_config_and_weights_survive_a_round_trip(name, tmp_path):
    assert name in EXAMPLES, f"Add example arguments for {name} to EXAMPLES."
    arguments, shape = EXAMPLES[name]
    signals = np.random.default_rng(0).normal(1, 5, size=(7, *shape)).astype(np.float32)
    signals = signals @ signals.swapaxes(-1, -2) if name == "TangentSpace" else signals
    layer = getattr(kb.layers, name)(**arguments)
    model = keras.Sequential([keras.Input(shape), layer])
    if hasattr(layer, "adapt"):
        layer.adapt(signals, *[np.arange(7) % 2] if "n_classes" in arguments else [])
    expected = np.asarray(model(signals))
    assert model.output_shape == (None, *expected.shape[1:])

    config = json.dumps(layer.get_config())
    assert arguments.keys() <= json.loads(config).keys()
    assert json.dumps(type(layer).from_config(json.loads(config)).get_config()) == config

    model.save(tmp_path / "model.keras")
    loaded = keras.saving.load_model(tmp_path / "model.keras", safe_mode=True)
    assert json.dumps(loaded.layers[0].get_config()) == config
    np.testing.assert_array_equal(loaded(signals), expected)

from pathlib import Path

import numpy as np
import pytest
from export_checks import run_exports

import keras_biosig as kb

ROOT = Path(__file__).parents[1] / "saved_models"
NAMES = ["uci_grasps", "physionet_left_right", "mental_arithmetic", "mental_arithmetic_auto"]


@pytest.mark.slow
def test_each_shipped_export_equals_its_decoder():
    decoders = [kb.load(ROOT / name / "decoder.keras") for name in NAMES]
    rng = np.random.default_rng(0)
    signals = [rng.normal(0, d.input_.amplitude, (3, *d.model_.input_shape[1:])) for d in decoders]
    results = run_exports(zip((ROOT / name / "1" for name in NAMES), signals, strict=True))
    for decoder, windows, result in zip(decoders, signals, results, strict=True):
        np.testing.assert_allclose(result["probabilities"], decoder.predict_proba(windows), atol=1e-4)

"""`calibrated` and `stream`, in a process without this package, against Python."""

import copy
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from click.testing import CliRunner
from export_checks import assert_stock_ops, run_signatures
from tensorflow_serving.apis.prediction_log_pb2 import PredictionLog

import keras_biosig as kb
from keras_biosig.cli import main

STEPS = [kb.dsp.Butterworth((0.5, 40)), kb.dsp.Notch(50), kb.dsp.ExponentialStandardize()]
HOUR = 3600 * 125
SIZES = [0, 1, 60, 0, 63, 64, 65, 1, 700, HOUR, *[7] * 300]
PATTERNS = np.array([[9, 3, 1, 1, 2, 1], [1, 2, 8, 4, 1, 1], [1, 1, 1, 1, 1, 1]])


def armband(seed, gain=1.0, turn=0):
    y, rng = np.arange(90) % 3, np.random.default_rng(seed)
    X = PATTERNS[y, :, None] * np.exp(0.3 * rng.normal(size=(90, 6, 1))) * rng.normal(size=(90, 6, 50))
    return kb.Trials(gain * np.roll(X, turn, axis=1), y, 200)


def eeg(seed, n_samples):
    return np.random.default_rng(seed).normal(4200, 20, (3, n_samples)).astype(np.float32)


def filtered(signal):
    for step in STEPS:
        signal = step.apply(signal, 125)
    return signal


def metadata(folder):
    return json.loads((folder / "assets.extra/keras_biosig.json").read_text())


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    decoder = kb.Decoder("time_domain", ring=True, verbose=0).fit(armband(0))
    return decoder, decoder.export(tmp_path_factory.mktemp("ring"))


@pytest.fixture(scope="module")
def wearers(ring):
    trials = [armband(1), armband(2, 40, 2), armband(3, 0.03, 5)]
    return [(copy.deepcopy(ring[0]).calibrate(own), own) for own in trials]


@pytest.fixture(scope="module")
def filtering(tmp_path_factory):
    signals = [filtered(eeg(seed, 2500)) for seed in range(4)]
    trials = kb.Trials.from_recordings(signals, [0, 1, 0, 1], 125, 1.0, preprocess=STEPS)
    decoder = kb.Decoder("spectra", verbose=0).fit(trials)
    with pytest.warns(UserWarning, match="except in its signature stream"):
        return decoder, decoder.export(tmp_path_factory.mktemp("filtering"))


@pytest.fixture(scope="module")
def served(ring, wearers, filtering):
    signals = np.concatenate([trials.X[:6] for _, trials in wearers])
    vectors = np.repeat([decoder.calibration_ for decoder, _ in wearers], 6, axis=0)
    foreign = vectors.copy()
    foreign[0], foreign[1, -1] = 0, np.nan
    foreign[2] = kb.Decoder("time_domain", ring=True, verbose=0).fit(armband(9)).calibration_
    raw = np.stack([eeg(5, sum(SIZES)), eeg(6, sum(SIZES))])
    chunks = [{"chunk": own} for own in np.split(raw, np.cumsum(SIZES)[:-1], axis=2)]
    chunks[0]["state"] = np.zeros((2, metadata(filtering[1])["state_size"]))
    broken = raw[..., :125].copy()
    broken[0, 1, 3] = np.nan
    start = {"chunk": signals[:2, :, :30], "state": np.zeros((2, metadata(ring[1])["state_size"]))}
    jobs = {
        "wearers": (
            ring[1],
            "calibrated",
            [{"signal": signals, "calibration": own} for own in (vectors, foreign)],
        ),
        "hour": (filtering[1], "stream", chunks),
        "broken": (filtering[1], "stream", [chunks[0] | {"chunk": broken}, {"chunk": raw[..., :125]}]),
        "unfiltered": (ring[1], "stream", [start, {"chunk": signals[:2, :, 30:]}]),
    }
    return dict(zip(jobs, run_signatures(jobs.values()), strict=True)) | {"raw": raw}


def test_one_batch_answers_for_three_wearers(wearers, served):
    expected = np.concatenate([decoder.predict_proba(trials[:6]) for decoder, trials in wearers])
    np.testing.assert_allclose(served["wearers"][0]["probabilities"], expected, atol=1e-3)
    assert served["wearers"][0]["label"].tolist() == [b"0", b"1", b"2"] * 6


def test_a_foreign_calibration_costs_only_its_own_row(served):
    right, mixed = served["wearers"]
    assert mixed["label"].tolist() == [b""] * 3 + right["label"].tolist()[3:]
    assert np.isnan(mixed["probabilities"][:3]).all()


def test_chunks_of_any_size_agree_with_python_after_an_hour(filtering, served):
    ends = np.cumsum(SIZES)
    assert [own["ready"].tolist() for own in served["hour"]] == [[end >= 125] * 2 for end in ends]
    assert served["hour"][2]["label"].tolist() == [b"", b""]
    for row, signal in enumerate(map(filtered, served["raw"])):
        windows = kb.Trials(
            [signal[:, end - 125 : end] for end in ends[ends >= 125]], None, 125, preprocess=STEPS
        )
        found = [own["probabilities"][row] for own in served["hour"] if own["ready"][row]]
        expected = filtering[0].predict_proba(windows)
        assert expected[:, 0].std() > 0.01
        np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_row_with_nan_starts_again(served):
    first, second = served["broken"]
    assert (
        first["ready"].tolist() == [False, True] and first["label"][0] == b"" and not first["state"][0].any()
    )
    assert second["ready"].all() and np.isfinite(second["state"]).all()


def test_without_steps_it_only_joins_the_chunks(ring, served):
    expected = ring[0].predict_proba(armband(1)[:2])
    np.testing.assert_allclose(served["unfiltered"][1]["probabilities"], expected, atol=1e-4)


def test_they_keep_to_the_servers_rules(ring, filtering):
    """Batching and REST's row format need the batch first in every input and output, and plain types."""
    for _, folder in (ring, filtering):
        assert_stock_ops(folder)
        loaded = tf.saved_model.load(str(folder))
        records = tf.data.TFRecordDataset(str(folder / "assets.extra/tf_serving_warmup_requests"))
        requests = [PredictionLog.FromString(own.numpy()).predict_log.request for own in records]
        assert [own.model_spec.signature_name for own in requests] == [
            "serving_default",
            "calibrated",
            "stream",
        ]
        for request in requests:
            graph = loaded.signatures[request.model_spec.signature_name]
            answers = graph(
                **{name: tf.constant(tf.make_ndarray(own)) for name, own in request.inputs.items()}
            )
            assert {len(own) for own in answers.values()} == {1}
            for spec in [*graph.structured_input_signature[1].values(), *graph.structured_outputs.values()]:
                assert spec.shape[0] is None and spec.dtype in (tf.float32, tf.string, tf.bool)


def test_a_wrong_signature_is_not_published(ring, tmp_path, monkeypatch):
    from keras_biosig.serving._wearers import Calibrated

    right = Calibrated._one_row
    monkeypatch.setattr(Calibrated, "_one_row", lambda *own: right(*own[:2], own[2] * 1e-3, own[3]))
    with pytest.raises(ValueError, match="'calibrated' differs"):
        ring[0].export(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_calibration_moves_to_a_saved_copy(ring, wearers, tmp_path):
    (calibrated, trials), loaded = wearers[1], kb.load(ring[0].save(tmp_path / "a.keras"))
    loaded.calibration_ = calibrated.calibration_.tolist()
    np.testing.assert_allclose(loaded.predict_proba(trials), calibrated.predict_proba(trials), atol=1e-6)
    assert loaded.turn_ == calibrated.turn_ != 0 and set(loaded.status(trials)) == set(
        calibrated.status(trials)
    )
    for vector, message in [
        (calibrated.calibration_[:-1], "another model"),
        (copy.deepcopy(ring[0]).fine_tune(armband(4)).calibration_, "another model"),
        (calibrated.calibration_ * np.nan, "finite numbers"),
        (calibrated.calibration_ * 2, "newer"),
    ]:
        with pytest.raises(ValueError, match=message):
            loaded.calibration_ = vector


def test_the_command_writes_a_small_file(ring, wearers, tmp_path):
    np.savez(tmp_path / "new.npz", data=np.hstack(wearers[1][1].X), sfreq=200)
    files = ring[0].save(tmp_path / "a.keras"), tmp_path / "new.npz", "-o", tmp_path / "new.json"
    assert CliRunner().invoke(main, ["calibrate", *map(str, files)]).exit_code == 0
    found = json.loads(files[-1].read_text())["calibration"]
    np.testing.assert_allclose(found, wearers[1][0].calibration_, rtol=0.05, atol=0.05)


def test_version_1_of_a_calibration_is_read():
    folder = Path(__file__).parents[1] / "fixtures" / "calibration_v1"
    decoder, trials = kb.load(folder / "decoder.keras"), armband(2, 40, 2)
    decoder.calibration_ = json.loads((folder / "wearer.json").read_text())["calibration"]
    assert decoder.score(trials) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("model", ["fb_sinc_shallownet", "multichannel_cnn", "bilstm", "covariance", "auto"])
def test_each_family_follows_the_rows_calibration(model, tmp_path):
    train, new = kb.datasets.simulate_eeg(), kb.datasets.simulate_eeg(seed=1)
    mixing = np.eye(new.n_channels) + 0.3 * np.random.default_rng(0).normal(size=(new.n_channels,) * 2)
    signals = (5 * mixing @ new.X[new.subject == new.subject[0]]).astype(np.float32)
    options = {"time_budget": 10} if model == "auto" else {"epochs": 2} if model != "covariance" else {}
    decoder = kb.Decoder(model, align=True, verbose=0, **options).fit(
        train[train.subject == train.subject[0]]
    )
    folder, before = decoder.export(tmp_path), decoder.calibration_
    with warnings.catch_warnings(action="ignore"):  # A model that has hardly trained doubts its sample.
        expected = decoder.calibrate(signals).predict_proba(signals[:4])
    served = tf.saved_model.load(str(folder)).signatures["calibrated"]
    found, stale = (
        served(signal=signals[:4], calibration=np.tile(own, (4, 1)))["probabilities"].numpy()
        for own in (decoder.calibration_, before)
    )
    assert np.abs(found - expected).max() < 1e-4 < np.abs(stale - expected).max()

import json

import numpy as np
import pytest
from click.testing import CliRunner
from export_checks import run_exports

import keras_biosig as kb
from keras_biosig.cli import main


def command(*arguments):
    result = CliRunner().invoke(main, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout), result.stderr


@pytest.mark.slow
def test_the_published_folder_becomes_an_export_for_the_turned_band(real_data, tmp_path):
    folder, trained, turned = real_data("electrode-shift"), tmp_path / "a.keras", tmp_path / "b.keras"
    reading = ["--sfreq", 200, "--step", 0.05, "--pattern"]
    training = [*reading, "subject0/training/R_{}_C_{label}.csv", "--window", 0.2, "-m", "auto", "--ring"]
    result, log = command("train", folder, *training, "-o", trained)
    assert sum(row["chosen"] for row in result["selection"]) == 1 and "Hint" not in log
    result, _ = command("calibrate", trained, folder, *reading, "subject0/trial_1/R_0_C_{}.csv", "-o", turned)
    assert result["turn"] == -1
    command("export", turned, "-o", tmp_path / "serving")

    later = "subject0/trial_2/R_{}_C_{label}.csv"
    test = kb.read_trials(folder, 0.2, pattern=later, sfreq=200)
    (served,) = run_exports([(tmp_path / "serving" / "1", test.X)])
    assert served["label"] == kb.load(turned).predict(test).tolist()
    assert np.mean(served["label"] == test.y) > 0.9 > 0.75 > kb.load(trained).score(test)
    first = ["--calibrate-on", folder, "--calibrate-pattern", "subject0/trial_1/R_0_C_{}.csv"]
    result, _ = command("predict", trained, folder, "--sfreq", 200, "--pattern", later, *first)
    assert np.mean([row["label"] for row in result["predictions"]] == test.y) > 0.9


def test_options_reach_the_decoder(tmp_path):
    options = ["--notch", 50, "--class-weight", "fist=2,open=0.5", "-C", 0.5, "--sample-weight", "1?=0"]
    command("train", "simulated_emg", "-m", "covariance", *options, "-o", tmp_path / "a.keras")
    loaded, trials = kb.load(tmp_path / "a.keras"), kb.datasets.simulate_emg()
    expected = kb.Decoder("covariance", notch=50, class_weight={"fist": 2, "open": 0.5}, C=0.5)
    expected.fit(trials[trials.source // 10 != 1])
    np.testing.assert_allclose(loaded.predict_proba(trials), expected.predict_proba(trials), atol=1e-5)


def test_leaving_out_the_model_gives_a_hint(tmp_path):
    result, log = command("train", "simulated_eeg", "--epochs", 1, "-o", tmp_path / "a.keras")
    assert result["model"] == "fb_sinc_shallownet"
    assert log.count("--model auto") == 1

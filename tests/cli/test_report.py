import json

import pytest
from click.testing import CliRunner

import keras_biosig as kb
from keras_biosig.cli import main


def run(n_trials, *options):
    command = ["evaluate", "simulated_eeg", "--data-arg", f"n_trials={n_trials}", "-m", "band_power_lda"]
    result = CliRunner().invoke(main, [*command, *map(str, options)])
    assert result.exit_code == 0, result.output or result.exception
    return result.stdout


def test_text_json_and_html_give_the_librarys_figures(tmp_path):
    expected = kb.evaluate(kb.evaluation.BandPowerLDA(), kb.datasets.simulate_eeg(30))
    scores = json.loads(run(30, "--json", "--report", tmp_path / "r.html"))["models"]["band_power_lda"]
    assert [scores["auc"], *scores["interval"], scores["p_value"]] == pytest.approx(
        [expected.auc, *expected.interval, expected.p_value]
    )
    assert scores["units"] == expected.units and len(scores["explanation"]["channels"]) == 8
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert 'alt="Channels and bands that band_power_lda relies on"' in page
    for text in (run(30), page):
        for part in ("auc", "p-value", "over 30 recordings", "{:.3f} to {:.3f}".format(*expected.interval)):
            assert part in text


def test_folds_of_one_class_still_give_a_report(tmp_path):
    run(4, "--window", 0.5, "--report", tmp_path / "r.html")
    assert "no fold has test trials of two classes" in (tmp_path / "r.html").read_text(encoding="utf-8")

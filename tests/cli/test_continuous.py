import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from sklearn.metrics import r2_score

from keras_biosig.cli import main


def command(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def grip(tmp_path):
    force = 20 + 15 * np.sin(np.arange(8000) / 170)
    emg = np.random.default_rng(0).normal(size=(2, 8000)) * force
    pd.DataFrame({"flexor": emg[0], "extensor": emg[1], "=force": force}).to_csv(
        tmp_path / "grip.csv", index=False
    )
    return [tmp_path / "grip.csv", "--sfreq", 200, "--values", "=force"]


def test_from_the_file_to_the_export(grip, tmp_path):
    (found,) = json.loads(command("inspect", *grip, "--json"))["recordings"]
    assert len(found["channels"]) == 2 and found["values"][0]["max"] == pytest.approx(35)
    assert "=force" in command("inspect", *grip).partition("Values")[2]
    training, saved = [*grip, "--window", 0.25, "-m", "time_domain"], tmp_path / "a.keras"
    scores = json.loads(command("evaluate", *training, "-o", tmp_path / "a.html", "--json"))
    assert scores["models"]["time_domain"]["r2"] > 0.85 and scores["split"] == "blocks"
    assert "True values, and those that time_domain predicts" in (tmp_path / "a.html").read_text("utf-8")
    command("train", *training, "-o", saved)
    command("predict", saved, *grip, "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert r2_score(table["true_=force"], table["'=force"]) > 0.85
    unaided = json.loads(command("predict", saved, *grip[:3], "--json"))["predictions"]
    assert [row["values"]["=force"] for row in unaided] == pytest.approx(table["'=force"].tolist())
    command("export", saved, "-o", tmp_path / "served")
    assert (tmp_path / "served/1/saved_model.pb").exists()


@pytest.mark.parametrize("options", [["-m", "csp_lda"], ["--class-weight", "balanced"]])
def test_options_for_classes_are_refused(grip, options):
    result = CliRunner().invoke(main, list(map(str, ["evaluate", *grip, "--window", 0.25, *options])))
    assert result.exit_code == 1 and "cannot go with --values" in result.output

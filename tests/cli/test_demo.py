import os
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

import keras_biosig as kb
from keras_biosig.cli import main


@pytest.mark.slow
def test_demo_on_real_emg_is_accurate_and_quiet(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "TF_CPP_MIN_LOG_LEVEL"}
    done = subprocess.run(
        [sys.executable, "-m", "keras_biosig", "demo"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    accuracy = float(re.search(r"Accuracy\s+([\d.]+)", done.stdout)[1])
    assert accuracy >= 0.88
    right_when_served = [int(count) for count in re.findall(r"(\d+) of 96 right", done.stdout)]
    assert len(right_when_served) == 5
    assert sum(right_when_served) == round(480 * accuracy)
    assert [line for line in done.stderr.splitlines() if line.strip() and "%|" not in line] == []
    assert (tmp_path / "keras-biosig-demo/serving/1/saved_model.pb").is_file()
    assert len(kb.load(tmp_path / "keras-biosig-demo/decoder.keras").classes_) == 5


def test_demo_without_its_extra_says_that_it_simulates(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "geomstats", None)
    result = CliRunner().invoke(main, ["demo", "--output", str(tmp_path), "--epochs", "1"])
    assert result.exit_code == 0, result.output
    assert "SIMULATED" in result.output
    assert 'pip install ".[demo]"' in result.output
    assert str(tmp_path / "serving" / "1") in result.output


def test_bad_input_is_one_message(tmp_path):
    (tmp_path / "file").touch()
    result = CliRunner().invoke(main, ["demo", "--output", str(tmp_path / "file" / "below")])
    assert result.exit_code == 1
    assert result.output.startswith("Error:")
    assert len(result.output.splitlines()) == 1

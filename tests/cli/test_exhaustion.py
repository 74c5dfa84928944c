"""A full disk or a lack of memory ends a command with one message, and leaves earlier files whole."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import keras_biosig as kb
from keras_biosig.cli import main

DECODER = Path(__file__).parents[1] / "fixtures" / "release-0.1.0" / "multichannel_cnn.keras"
TRAIN = ["train", "simulated_emg", "-m", "multichannel_cnn", "--epochs", "1"]
# A limit on the size of files fails a write as a full disk does, and needs no rights.
LIMITED = """
import resource, sys
from keras_biosig.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
main(sys.argv[1:])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
@pytest.mark.parametrize("arguments", [[*TRAIN, "-o", "a.keras"], ["export", "a.keras", "-o", "serving"]])
@pytest.mark.slow
def test_no_room_for_the_output(arguments, tmp_path):
    earlier = Path(shutil.copy(DECODER, tmp_path / "a.keras"))
    environment = {name: value for name, value in os.environ.items() if name != "TF_CPP_MIN_LOG_LEVEL"}
    command = [sys.executable, "-B", "-c", LIMITED, *arguments]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    assert "File too large. Earlier files are unchanged" in done.stderr.splitlines()[-1]
    assert list(tmp_path.iterdir()) == [earlier] and earlier.read_bytes() == DECODER.read_bytes()


@pytest.mark.parametrize(
    "option", [["--data-arg", f"n_trials={10**15}"], ["--model-arg", f"dense_units={10**12}"]]
)
def test_not_enough_memory(option, tmp_path):
    result = CliRunner().invoke(
        main, [*TRAIN, *option, "-o", str(tmp_path / "a.keras")], catch_exceptions=False
    )
    assert result.exit_code == 1
    assert result.stderr.splitlines()[-1].startswith("Error: There is not enough memory (")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_found_before_training(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", lambda **_: open("/dev/full", "wb"))  # noqa: SIM115
    monkeypatch.setattr(kb.Decoder, "fit", lambda *_, **__: pytest.fail("trained"))
    result = CliRunner().invoke(main, [*TRAIN, "-o", str(tmp_path / "a.keras")], catch_exceptions=False)
    assert result.stderr == f"Error: Cannot write {tmp_path / 'a.keras'}: No space left on device.\n"

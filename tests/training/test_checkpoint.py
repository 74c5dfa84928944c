"""A fit that is stopped goes on, and ends with the weights of one that never was."""

import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from small_decoders import same_weights, small_decoder

import keras_biosig as kb

TRIALS = kb.datasets.simulate_emg(30, duration=2, sfreq=128)
CNN = {"model": "multichannel_cnn", "model_args": {"filters": (2,), "n_fft": 16}, "learning_rate": 0.01}


class Stopped(Exception):
    pass


@pytest.fixture
def stop_after(monkeypatch):
    """Saves every epoch, and stops at the given one. Returns the list of the epochs that ran."""
    from keras_biosig.training import checkpoint, loop

    monkeypatch.setattr(checkpoint, "_LEAST_PAUSE", 0)
    monkeypatch.setattr(checkpoint, "_PAUSE_FACTOR", 0)

    def arrange(count):
        ran = []

        def end(self, epoch, logs):
            ran.append(epoch)
            if len(ran) == count:
                raise Stopped

        monkeypatch.setattr(loop.ProgressBar, "on_epoch_end", end)
        return ran

    return arrange


@pytest.mark.parametrize(
    ("settings", "stops"),
    [
        (CNN | {"epochs": 6, "batch_size": 8, "augment": "white_noise"}, [3]),
        (CNN | {"epochs": 6, "procedure": "two_phase", "learning_rate": 0.3}, [4, 2, 1]),
        ({"model": "dcgan", "epochs": 6, "learning_rate": None}, [4]),
    ],
    ids=["anneal", "two_phase", "adversarial"],
)
@pytest.mark.slow
def test_each_procedure_resumes_exactly(settings, stops, stop_after, tmp_path):
    ran = stop_after(None)
    unbroken = small_decoder(**settings).fit(TRIALS, held_out=TRIALS[:6])
    for count in stops:
        stop_after(count)
        with pytest.raises(Stopped):
            small_decoder(**settings).fit(TRIALS, held_out=TRIALS[:6], checkpoint=tmp_path)
    rest = stop_after(None)
    resumed = small_decoder(**settings).fit(TRIALS, held_out=TRIALS[:6], checkpoint=tmp_path)
    assert len(rest) == len(ran) - sum(stops)
    assert same_weights(resumed, unbroken)
    np.testing.assert_equal(resumed.history_, unbroken.history_)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.slow
def test_a_killed_command_resumes(tmp_path):
    from click.testing import CliRunner

    from keras_biosig.cli import main
    from keras_biosig.training.checkpoint import _read

    def command(output, *more):
        model = ["-m", "multichannel_cnn", "--model-arg", "filters=(2,)", "--model-arg", "n_fft=16"]
        return ["train", "simulated_emg", *model, "--epochs", "150", "-o", str(tmp_path / output), *more]

    file, resuming = (
        tmp_path / "kept" / "checkpoint.npz",
        command("a.keras", "--checkpoint", str(tmp_path / "kept")),
    )
    with subprocess.Popen(
        [sys.executable, "-m", "keras_biosig", *resuming], stderr=subprocess.DEVNULL
    ) as process:
        try:
            while process.poll() is None and not (file.exists() and _read(file)[0]["histories"]):
                time.sleep(0.02)
        finally:
            process.send_signal(signal.SIGKILL)
    assert process.returncode == -signal.SIGKILL
    assert 0 < len(_read(file)[0]["histories"][0]["loss"]) < 150
    for arguments in (resuming, command("b.keras")):
        assert CliRunner().invoke(main, arguments, catch_exceptions=False).exit_code == 0
    assert same_weights(kb.load(tmp_path / "a.keras"), kb.load(tmp_path / "b.keras"))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkpoint")
    return folder, small_decoder(seed=None, epochs=2).fit(TRIALS, checkpoint=folder)


def test_a_finished_fit_is_not_trained_again_even_without_a_seed(finished, stop_after):
    ran = stop_after(None)
    assert same_weights(
        small_decoder(seed=None, epochs=2, verbose=1).fit(TRIALS, checkpoint=finished[0]), finished[1]
    )
    assert not ran


@pytest.mark.parametrize(
    ("trials", "changes", "reason"),
    [
        (kb.Trials(TRIALS.X * 2, TRIALS.y, 128, TRIALS.channel_names), {}, "the signals"),
        (kb.Trials(TRIALS.X, TRIALS.y[::-1], 128, TRIALS.channel_names), {}, "the labels"),
        (TRIALS, {"epochs": 3}, "`epochs`"),
        (TRIALS, {"model": lambda **_: None}, "`model`"),
    ],
)
def test_another_fit_is_refused_with_the_reason(finished, trials, changes, reason):
    before = (finished[0] / "checkpoint.npz").read_bytes()
    with pytest.raises(ValueError, match=f"differs in {reason}\\."):
        small_decoder(**{"seed": None, "epochs": 2} | changes).fit(trials, checkpoint=finished[0])
    assert (finished[0] / "checkpoint.npz").read_bytes() == before


def test_a_damaged_checkpoint_is_named(finished, tmp_path):
    (tmp_path / "checkpoint.npz").write_bytes((finished[0] / "checkpoint.npz").read_bytes()[:900])
    with pytest.raises(ValueError, match=r"checkpoint\.npz is damaged"):
        small_decoder().fit(TRIALS, checkpoint=tmp_path)


def test_auto_keeps_its_choice(tmp_path):
    first, second = (kb.Decoder("auto").fit(TRIALS, checkpoint=tmp_path) for _ in "12")
    assert first.selection_.equals(second.selection_) and same_weights(first, second)


def test_format_version_1_resumes(tmp_path, stop_after):
    fixtures = Path(__file__).parents[1] / "fixtures"
    shutil.copy(fixtures / "checkpoint_v1.npz", tmp_path / "checkpoint.npz")
    trials = kb.Trials(np.load(fixtures / "release-0.1.0" / "signals.npy"), [0, 1] * 6, 128)
    ran = stop_after(None)
    decoder = kb.Decoder("time_domain", epochs=5, procedure="anneal").fit(trials, checkpoint=tmp_path)
    assert (ran, len(decoder.history_["loss"])) == ([2, 3, 4], 5)

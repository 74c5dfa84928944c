"""`record`, `live` and `fine-tune`, against outlets of our own on loopback, a synthetic board and files."""

import contextlib
import json
import os
import shutil
import threading
import time
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import keras_biosig as kb
from keras_biosig.cli import _sources, main

LOOPBACK = """
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[ports]
IPv6 = disable
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""
LEVELS = {"rest": [1, 1, 1], "fist": [12, 5, 2], "open": [3, 4, 11]}
NAMES, QUICK = ["flexor", "extensor", "thumb"], ["--pause", 0.25, "--settle", 0.25, "--seconds", 1.5]


def performed(cues, seed):
    """Two seconds of each, at 200 Hz."""
    levels = np.repeat([LEVELS[cue] for cue in cues], 400, axis=0).T
    return (levels * np.random.default_rng(seed).normal(size=levels.shape)).astype(np.float32)


def run(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == code, (result.output, result.exception)
    return result


def decisions(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def takes(folder):
    return sorted(own.relative_to(folder).as_posix() for own in folder.glob("[!.]*/*"))


@pytest.fixture(scope="module")
def lsl(tmp_path_factory):
    file = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    file.write_text(LOOPBACK)
    os.environ["LSLAPICFG"] = str(
        file
    )  # It stays, since the library reads it once, at a time of its choosing.
    import pylsl

    return pylsl


@contextlib.contextmanager
def device(lsl, *signals, names=NAMES, sfreq=200, unit="microvolts"):
    """Sends each signal as soon as someone listens, and disappears for a moment after each."""
    name, is_over = uuid.uuid4().hex, threading.Event()

    def send():
        for signal in signals:
            info = lsl.StreamInfo(name, "EMG", len(signal), sfreq, "float32", "")
            channels = info.desc().append_child("channels")
            for label in names:
                entry = channels.append_child("channel")
                entry.append_child_value("label", label)
                entry.append_child_value("unit", unit)
            outlet = lsl.StreamOutlet(info)
            while not (outlet.wait_for_consumers(0.1) or is_over.is_set()):
                pass
            for sample, stamp in zip(
                signal.T, lsl.local_clock() + np.arange(signal.shape[1]) / sfreq, strict=True
            ):
                outlet.push_sample(sample.tolist(), stamp)
            is_over.wait(60 if signal is signals[-1] else 2)
            del outlet

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield f"lsl:{name}"
    finally:
        is_over.set()
        thread.join()


@pytest.fixture(scope="module")
def recorded(lsl, tmp_path_factory):
    folder = tmp_path_factory.mktemp("live") / "takes"
    with device(lsl, performed(list(LEVELS) * 3, 0)) as source:
        result = run("record", source, "-o", folder, "--classes", "rest,fist,open", "--rounds", 3, *QUICK)
    assert "NOW hold open" in result.stderr and "Warning" not in result.stderr
    return folder


@pytest.fixture(scope="module")
def decoder(recorded):
    result = json.loads(run("train", recorded, "-o", recorded.parent / "a.keras", "--json").stdout)
    assert (result["model"], result["data"]["duration"], result["warnings"]) == ("auto", 0.25, [])
    return recorded.parent / "a.keras"


def test_the_takes_are_the_samples_that_were_sent(recorded):
    raw = kb.read_recording(recorded / "fist" / "take-002.csv")
    assert (raw.ch_names, raw.info["sfreq"], len(takes(recorded))) == (NAMES, 200, 9)
    np.testing.assert_allclose(raw.get_data() * 1e6, performed(list(LEVELS) * 3, 0)[:, 1700:2000], rtol=1e-6)


def test_live_decisions_equal_the_offline_ones_with_channels_matched_by_name(lsl, decoder):
    signal = performed(["rest", "open", "rest", "fist"], 1)
    sent = np.vstack([signal[::-1], signal[:1]]) / 1000
    with device(lsl, sent, names=[*NAMES[::-1], "spare"], unit="mV") as source:
        found = decisions(run("live", decoder, source, "-o", "-", "--duration", 8))
    expected = kb.Stream(kb.load(decoder), 0.05, rest="rest").push(signal)
    assert [own["label"] for own in found] == [own.label for own in expected]
    assert [found[index]["label"] for index in (20, 60, 110, 150)] == ["rest", "open", "rest", "fist"]
    np.testing.assert_allclose(
        [[own["strength"], *own["probabilities"].values()] for own in found],
        [[own.strength, *own.probabilities] for own in expected],
        atol=1e-3,
    )


def test_a_lost_source_gives_no_label_until_it_returns(lsl, decoder):
    with device(lsl, performed(["fist"], 2), performed(["open"], 3)) as source:
        result = run("live", decoder, source, "-o", "-", "--duration", 4)
    found = [(own["label"], own["status"]) for own in decisions(result)]
    assert found[35][0] == "fist" and set(found[36:-36]) == {(None, "no signal")} and found[-1][0] == "open"
    assert "has stalled" in result.stderr and "is back" in result.stderr


def test_a_file_plays_at_its_speed_into_an_outlet(lsl, decoder, tmp_path):
    pd.DataFrame(performed(["fist"], 2).T, columns=NAMES).to_csv(tmp_path / "a.csv", index=False)
    name, received = uuid.uuid4().hex, []

    def listen():
        inlet = lsl.StreamInlet(lsl.resolve_byprop("name", name, timeout=60)[0])
        received.extend(inlet.pull_sample(10)[0] for _ in range(10))

    (thread := threading.Thread(target=listen)).start()
    started = time.monotonic()
    run(
        "live",
        decoder,
        tmp_path / "a.csv",
        "--source-arg",
        "sfreq=200",
        "--outlet",
        name,
        "-o",
        tmp_path / "a.jsonl",
    )
    thread.join()
    assert time.monotonic() - started > 2 and len((tmp_path / "a.jsonl").read_text().splitlines()) == 36
    assert received[-1][0] == 0 and received[-1][1] > 0.7 and sum(received[-1][2:]) == pytest.approx(1)


def test_calibrating_first_follows_a_weaker_signal(lsl, decoder):
    signal = np.hstack([performed(list(LEVELS) * 2, 4), performed(["fist"] * 6, 5)]) / 6
    with device(lsl, signal) as source:
        last = decisions(run("live", decoder, source, "-o", "-", "--calibrate", 12, "--duration", 2))[-1]
    assert last["label"] == "fist" and last["strength"] > 0.7


@pytest.mark.parametrize(
    ("options", "message"),
    [({"sfreq": 250}, "trained at 200 Hz"), ({"names": ["a", "b", "thumb"]}, "flexor")],
)
def test_another_device_is_refused(lsl, decoder, options, message):
    with device(lsl, performed(["rest"], 0), **options) as source:
        assert message in run("live", decoder, source, code=1).stderr


def test_a_gesture_is_added_or_recorded_again_and_a_broken_take_is_repeated(lsl, recorded, tmp_path):
    folder = shutil.copytree(recorded, tmp_path / "takes")
    with device(lsl, performed(["fist"], 6)[:, :250], performed(["fist", "open"], 7)) as source:
        run("record", source, "-o", folder, "--classes", "fist,pinch", "--rounds", 1, "--replace", *QUICK)
    new = ["fist/take-004.csv", "fist/take-005.csv", "pinch/take-001.csv"]
    assert takes(folder) == sorted([*new, *takes(recorded)[3:]])
    assert len(list(folder.glob(".replaced/*/fist/*.csv"))) == 3
    assert kb.read_trials(folder, 0.25).classes.tolist() == ["fist", "open", "pinch", "rest"]


@pytest.mark.parametrize("error", [KeyboardInterrupt(), ConnectionError("It is gone.")])
def test_what_was_recorded_survives(monkeypatch, recorded, tmp_path, error):
    def chunks(*_):
        yield performed(["rest", "fist"], 0)[:, :700], np.arange(700) / 200
        raise error

    monkeypatch.setattr(_sources.Source, "chunks", chunks)
    result = run(
        "record", recorded / "rest/take-001.csv", "-o", tmp_path, "--classes", "rest,fist", *QUICK, code=1
    )
    assert "2 take(s) are in" in result.stderr
    assert [len(kb.read_recording(tmp_path / own)) for own in takes(tmp_path)] == [200, 300]


def test_brainflows_synthetic_board(tmp_path):
    options = ["--classes", "a,b", "--rounds", 1, "--pause", 0, "--settle", 0, "--seconds", 0.8]
    run("record", "brainflow:synthetic", "-o", tmp_path / "takes", "--channels", "Cz,C3", *options)
    run("train", tmp_path / "takes", "-m", "time_domain", "-o", tmp_path / "a.keras")
    assert (kb.load(tmp_path / "a.keras").input_.channel_names) == ["Cz", "C3"]
    found = decisions(run("live", tmp_path / "a.keras", "brainflow:synthetic", "-o", "-", "--duration", 1))
    assert len(found) >= 15 and {"a", "b"} & {own["label"] for own in found}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lsl:absent", "--timeout", 0.1], "Found no stream lsl:absent"),
        (["brainflow:synthetik"], "Did you mean 'synthetic'"),
        (["brainflow:synthetic", "--source-arg", "port=1"], "serial_port"),
        (["absent.csv"], "There is no file"),
        (["brainflow:synthetic", "--classes", "../up"], "cannot be the name"),
        (["brainflow:synthetic", "--classes", "Rest"], "differ only"),
    ],
)
def test_bad_arguments_write_nothing(lsl, tmp_path, arguments, message):
    assert message in run("record", *arguments, "--classes", "rest", "-o", tmp_path / "a", code=1).stderr
    assert not list(tmp_path.iterdir())


def test_version_1_of_the_settings_is_read(recorded, tmp_path):
    folder = shutil.copytree(recorded, tmp_path / "takes")
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "takes_v1.json", folder / ".keras-biosig.json")
    result = run("train", folder, "-m", "time_domain", "-o", tmp_path / "a.keras", "--json")
    assert json.loads(result.stdout)["data"]["n_trials"] == 9 * 11


def test_fine_tuning_learns_swapped_gestures(recorded, decoder, tmp_path):
    for old, new in (("fist", "open"), ("open", "fist"), ("rest", "rest")):
        shutil.copytree(recorded / old, tmp_path / "new" / new)
    run("fine-tune", decoder, tmp_path / "new", "--step", 0.05, "-o", tmp_path / "b.keras")
    window = performed(["fist"], 8)[None, :, :50]
    assert [kb.load(own).predict(window)[0] for own in (decoder, tmp_path / "b.keras")] == ["fist", "open"]

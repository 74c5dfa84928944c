import csv
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import keras_biosig as kb
from keras_biosig.cli import main

LABELS = ["<b>$é_$", "=1+1"]
READING = ["--sfreq", "100", "--window", "1"]
SMALL = ["-m", "multichannel_cnn", "--epochs", "1", "--model-arg", "order=4", "--model-arg", "n_fft=64"]


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output or result.exception
    return json.loads(result.stdout) if "--json" in arguments else result.stdout


def in_new_process(*arguments):
    environment = {name: value for name, value in os.environ.items() if name != "TF_CPP_MIN_LOG_LEVEL"}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    """Six files of noise, whose class sets which channel is the stronger."""
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    for index in range(6):
        signals = rng.normal(size=(800, 2)) * np.roll([10, 60], index)
        np.savetxt(folder / f"{index}.csv", signals, "%.3f", ",", header="flexor,extensor", comments="")
    rows = [f"{index}.csv,{LABELS[index % 2]},<i>{index // 2}" for index in range(6)]
    (folder / "list.csv").write_text("\n".join(["file,label,subject", *rows]), encoding="utf-8")
    return folder / "list.csv"


@pytest.fixture(scope="module")
def decoder(manifest, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "new" / "grip.keras"
    result = run("train", manifest, *READING, *SMALL, "--filter", 5, 40, "-o", path, "--json")
    assert (result["classes"], len(result["history"]["loss"])) == (LABELS, 1)
    return path


def test_inspect_finds_flat_and_clipped_channels(tmp_path):
    noise = np.random.default_rng(0).normal(size=1000)
    signals = np.c_[noise, np.full(1000, 3.0), np.clip(9 * np.sin(np.arange(1000) / 9), -5, 5)]
    np.savetxt(tmp_path / "a.csv", signals, "%.4f", ",", header="good,dead,$loud_$", comments="")
    (found,) = run("inspect", tmp_path / "a.csv", "--sfreq", 250, "--plot", tmp_path / "a.png", "--json")[
        "recordings"
    ]
    assert (found["flat"], found["clipped"], found["duration"]) == (["dead"], ["$loud_$"], 4)
    assert found["channels"][0]["std"] == pytest.approx(noise.std(), rel=1e-3)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_inspect_takes_a_manifest_or_a_data_set(manifest):
    assert "=1+1 (3)" in run("inspect", manifest, "--sfreq", 100)
    assert "in 12 trials" in run("inspect", "simulated-emg", "--data-arg", "n_trials=12")


def test_evaluate_gives_the_scores_of_the_library():
    options = [
        "--data-arg",
        "n_trials=24",
        "--window",
        1,
        "--band",
        4,
        30,
        "--test-size",
        0.5,
        "--n-splits",
        1,
    ]
    result = run("evaluate", "simulated_eeg", *options, "-m", "rbf_svm", "--model-arg", "C=3", "--json")
    trials, model = kb.datasets.simulate_eeg(24).windows(1), kb.evaluation.RBFSVM((4.0, 30.0), C=3)
    expected, scores = kb.evaluate(model, trials, n_splits=1, test_size=0.5), result["models"]["rbf_svm"]
    assert (scores["confusion"], scores["estimator"]) == (expected.confusion.tolist(), expected.estimator)
    assert scores["accuracy_std"] is None


@pytest.mark.slow
def test_baselines_need_no_tensorflow_and_the_report_stands_alone(manifest, tmp_path):
    script = "import sys, keras_biosig.cli as c; c.main(standalone_mode=False); assert 'tensorflow' not in sys.modules"
    options = [
        "-m",
        "band_power_lda,csp_lda",
        "--split",
        "subject",
        "--report",
        tmp_path / "r.html",
        "--json",
    ]
    result = json.loads(in_new_process("-c", script, "evaluate", manifest, *READING, *options).stdout)
    assert [scores["accuracy"] for scores in result["models"].values()] == [1, 1]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.count("src=") == page.count('src="data:image/png') == 7
    assert "&lt;b&gt;$é_$" in page
    assert not any(text in page for text in ("<b>$", "<i>", "href=", "<script"))


@pytest.mark.slow
def test_worker_processes_are_quiet():
    script = """if True:
        import joblib
        from keras_biosig.cli._quiet import quiet_workers

        with quiet_workers():
            print(joblib.Parallel(2)([joblib.delayed(lambda: int(__import__("tensorflow").constant(7)))()]))
    """
    done = in_new_process("-c", script)
    assert (done.stdout.strip(), done.stderr) == ("[7]", "")


@pytest.mark.filterwarnings("ignore:The calibration sample seems to lack")  # Each file holds one class.
@pytest.mark.parametrize("calibration", ["none", "own", "other"])
def test_predict_repeats_the_preprocessing_and_keeps_labels_as_text(manifest, decoder, tmp_path, calibration):
    def windows(name):
        signals = np.loadtxt(manifest.with_name(name), delimiter=",", skiprows=1).T
        return kb.Trials(kb.dsp.Butterworth((5, 40)).apply(signals, 100)[None], None, 100).windows(1, 0.5).X

    extra = {"none": [], "own": ["--calibrate"], "other": ["--calibrate-on", manifest.with_name("0.csv")]}
    options = ["--sfreq", 100, "--step", 0.5, "-o", tmp_path / "p.csv", *extra[calibration]]
    run("predict", decoder, manifest.with_name("1.csv"), *options)
    header, *rows = csv.reader((tmp_path / "p.csv").read_text(encoding="utf-8-sig").splitlines())
    fitted = kb.load(decoder)
    if calibration != "none":
        fitted.calibrate(windows("1.csv" if calibration == "own" else "0.csv"))
    expected = fitted.predict_proba(windows("1.csv"))
    assert header == ["file", "onset", "label", "p_<b>$é_$", "p_=1+1"]
    np.testing.assert_allclose(np.array([row[3:] for row in rows], float), expected, atol=1e-4)
    written = ["<b>$é_$", "'=1+1"]
    assert [row[:3] for row in rows] == [
        ["1.csv", str(i / 2), written[k]] for i, k in enumerate(expected.argmax(1))
    ]


def test_a_spreadsheet_gets_no_formula():
    from keras_biosig._base.files import as_csv

    assert as_csv([["=a", " +b", "@c", "-d", "-1", -0.5]]) == """"'=a","' +b","'@c","'-d","-1",-0.5\n"""


def test_export(decoder, tmp_path):
    assert run("export", decoder, "-o", tmp_path, "--json")["version"] == 1
    assert "Butterworth" in (tmp_path / "1/assets.extra/keras_biosig.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("inspect physionet", "Did you mean 'physionet_mi'"),
        ("inspect 0.csv", "--sfreq"),
        ("train list.csv -o model.h5", "must end in .keras"),
        ("train list.csv -o 0.csv/model.keras", "Cannot write"),
        ("train list.csv -o m.keras -m csp_lda", "not saved"),
        ("train list.csv -o m.keras --sfreq 100 -m eegnett", "Did you mean 'eegnet'"),
        ("evaluate list.csv --sfreq 100 -m csp_lda --model-arg components=2", "Did you mean 'n_components'"),
        ("evaluate list.csv --sfreq 100 -m csp_lda --epochs 2", "--epochs applies to networks"),
        ("evaluate list.csv --sfreq 100 -m csp_lda --window 1 --per-subject", "--split blocks"),
        ("evaluate simulated_emg --events a", "--events applies to your own files"),
        ("evaluate simulated_emg --data-arg trials=3", "Did you mean 'n_trials'"),
        ("predict {decoder} list.csv -o 3.csv", "one of the inputs"),
        ("predict {decoder} 0.csv --sfreq 200", "--resample 100"),
        ("predict 0.csv 0.csv --sfreq 100", "not a saved decoder"),
    ],
)
def test_bad_input_is_one_message(manifest, decoder, monkeypatch, command, message):
    monkeypatch.chdir(manifest.parent)
    before = sorted(manifest.parent.iterdir())
    result = CliRunner().invoke(main, [word.format(decoder=decoder) for word in [*command.split(), "--json"]])
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr.splitlines()[-1].startswith("Error: ")
    assert message in result.stderr.splitlines()[-1]
    assert sorted(manifest.parent.iterdir()) == before


@pytest.mark.parametrize("name", main.commands)
def test_help_lists_each_option_once(name):
    listed = re.findall(r"^  (?:-\w, )?(--?[\w-]+)", run(name, "--help"), re.MULTILINE)
    options = [own.opts for own in main.commands[name].params if own.param_type_name == "option"]
    assert len(listed) == len(options) + 1
    assert all(set(flags) & set(listed) for flags in options)


def test_help_puts_shared_options_under_headings():
    sections = dict(
        re.findall(r"^(\w[\w ]+):\n(.*?)\n\n", run("evaluate", "--help"), re.MULTILINE | re.DOTALL)
    )
    places = {"Options": "--split", "Cutting and filtering": "--window", "Reading the files": "--sfreq"}
    for heading, flag in (places | {"Training": "--epochs"}).items():
        assert f"  {flag} " in sections[heading]

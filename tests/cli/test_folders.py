import json
from collections import Counter

import numpy as np
import pytest
from click.testing import CliRunner

from keras_biosig.cli import main

PATTERN = "user{subject}/day{session}/class_{label}.dat"
BINARY = ["--sfreq", 100, "--dtype", "int16", "--n-channels", 2]


def run(*arguments):
    result = CliRunner().invoke(main, [*map(str, arguments), "--json"])
    assert result.exit_code == 0, result.output or result.exception
    return json.loads(result.stdout)


def refusal(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert isinstance(result.exception, SystemExit), result.exception
    return result.stderr


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The files' numbers go through two classes twice. The class sets which channel is the stronger."""
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    for subject in (1, 2):
        (sitting := folder / f"user{subject}" / "day1").mkdir(parents=True)
        for number in range(4):
            signals = rng.normal(size=(400, 2)) * np.roll([10, 90], number)
            signals.astype("<i2").tofile(sitting / f"class_{number}.dat")
    return folder


def test_inspect_suggests_a_pattern(folder):
    result = run("inspect", folder, *BINARY)
    assert result["suggested_pattern"] == PATTERN
    assert f'--pattern="{PATTERN}"' in result["warnings"][0]


def test_inspect_suggests_it_before_the_files_can_be_read(folder):
    message = refusal("inspect", folder)
    assert f'suggest --pattern "{PATTERN}"' in message
    assert all(option in message for option in ("--sfreq", "--dtype", "--n-channels"))


def test_inspect_follows_a_pattern(folder):
    result = run("inspect", folder, *BINARY, "--pattern", PATTERN, "--labels", "0=a,1=b,2=a,3=c")
    assert (result["suggested_pattern"], result["warnings"]) == (None, [])
    assert Counter(recording["label"] for recording in result["recordings"]) == {"a": 4, "b": 2, "c": 2}


def test_evaluate_on_new_subjects(folder):
    naming = ["--pattern", PATTERN, "--label-modulo", 2, "--labels", "0=rest,1=grip"]
    result = run(
        "evaluate", folder, *BINARY, *naming, "--window", 1, "-m", "band_power_lda", "--split", "subject"
    )
    assert (result["data"]["labels"], result["data"]["n_subjects"]) == ({"grip": 16, "rest": 16}, 2)
    assert result["models"]["band_power_lda"]["accuracy"] == 1


@pytest.mark.parametrize("command", ["inspect", "train", "evaluate", "predict"])
def test_every_command_that_reads_has_the_options(command):
    flags = {flag for parameter in main.commands[command].params for flag in parameter.opts}
    assert {"--pattern", "--labels", "--label-modulo", "--dtype", "--n-channels"} <= flags


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--pattern", "{}.csv"], "user1/day1/class_0.dat"),
        (["--pattern", PATTERN, "--label-modulo", 2, "--labels", "0=rest"], "must name each of 0 to 1"),
        (["--pattern", "{}/{}/{label}.dat", "--label-modulo", 2], "whole numbers"),
        (["--labels", "0=a,0=b"], "each label once"),
    ],
)
def test_bad_options(folder, options, message):
    assert message in refusal("inspect", folder, *BINARY, *options)


def test_a_data_set_takes_no_pattern():
    assert "--pattern applies to your own files" in refusal("inspect", "sam40", "--pattern", "{}.mat")


def test_sam40_by_name(real_data, tmp_path, monkeypatch):
    path = real_data("sam40").absolute()
    monkeypatch.chdir(tmp_path)
    result = run("inspect", "sam40", "--data-arg", f"path={path}", "--data-arg", "subjects=1")
    assert result["recordings"][0]["labels"] == dict.fromkeys(
        ["arithmetic", "mirror_image", "relax", "stroop"], 3
    )

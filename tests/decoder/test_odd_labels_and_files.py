import json
import zipfile

import numpy as np
import pytest

import keras_biosig as kb

TRIALS = kb.datasets.simulate_emg(60)


def test_assigning_labels_renews_the_classes():
    trials = TRIALS[:]
    trials.y = np.where(trials.y == "fist", "x", "y")
    assert trials.classes.tolist() == ["x", "y"]
    assert trials.targets[:3].tolist() == [0, 1, 1]
    assert len(TRIALS.classes) == 3
    with pytest.raises(ValueError, match="one entry for each of the 60"):
        trials.y = [1, 2]


@pytest.mark.parametrize(
    "labels", [np.array([8.57, 10.0, 12.5]), np.array(["2020-01-01", "2020-01-02", "2021-05-06"], "M8[ns]")]
)
def test_fractions_and_dates_are_labels_like_any(labels, tmp_path):
    y = labels[TRIALS.targets]
    loaded = kb.load(kb.Decoder("time_domain", verbose=0).fit(TRIALS, y).save(tmp_path / "decoder.keras"))
    np.testing.assert_array_equal(loaded.classes_, labels, strict=True)
    assert loaded.score(TRIALS.X, y) == 1
    assert kb.evaluate(kb.evaluation.BandPowerLDA(), kb.Trials(TRIALS.X, y, 250), verbose=0).accuracy == 1


def test_class_weight_may_name_a_class_that_a_fold_lacks():
    two = TRIALS[TRIALS.y != "pinch"]
    assert kb.Decoder("time_domain", class_weight={"pinch": 3}, verbose=0).fit(two).score(two) == 1
    with pytest.raises(ValueError, match="class_weight"):
        kb.Decoder("time_domain", class_weight={"pnich": 3}, verbose=0).fit(two)


def test_a_damaged_file_gives_a_plain_error_or_still_works(tmp_path):
    whole = kb.Decoder("time_domain", verbose=0).fit(TRIALS).save(tmp_path / "whole.keras")
    with zipfile.ZipFile(whole) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    details = json.loads(entries["keras_biosig.json"])
    cases = [{name: content} for name in entries for content in (b"", b"[]", entries[name][:-20])]
    cases += [
        {"keras_biosig.json": json.dumps(details | {key: bad})} for key in details for bad in (None, [1])
    ]
    refused = []
    for case in cases:
        with zipfile.ZipFile(tmp_path / "damaged.keras", "w") as archive:
            for name, content in (entries | case).items():
                archive.writestr(name, content)
        try:
            loaded = kb.load(tmp_path / "damaged.keras")
        except ValueError as error:
            refused.append(str(error))
        else:
            assert loaded.score(TRIALS) == 1
    assert len(refused) > len(cases) / 2
    assert all("damaged.keras" in message for message in refused)

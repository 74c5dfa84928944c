import importlib.util
import subprocess
import sys

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score

from keras_biosig._base import checks
from keras_biosig.datasets import demo_emg, load_demo_emg


@pytest.fixture(scope="module")
def demo():
    if importlib.util.find_spec("geomstats") is None:
        pytest.skip("needs the `demo` extra")
    return load_demo_emg()


def test_each_round_has_every_sign_and_belongs_to_one_day(demo):
    assert (demo.shape, demo.sfreq) == ((120, 8, 6000), 250)
    assert "demo EMG" in demo.name
    assert (set(demo.subject), set(demo.session), len(set(demo.source))) == ({"mg", "rr"}, {"s1", "s2"}, 24)
    for source in set(demo.source):
        one_round = demo[demo.source == source]
        assert sorted(one_round.y) == ["ok", "paper", "rest", "rock", "scissors"]
        assert len(set(zip(one_round.subject, one_round.session, strict=True))) == 1


def test_signals_start_with_the_first_rows_of_the_file(demo):
    header = demo_emg._locate().open().readline().strip().split(",")
    columns = [header.index(name) for name in demo.channel_names]
    rows = np.loadtxt(demo_emg._locate(), delimiter=",", skiprows=1, max_rows=6000, usecols=columns)
    np.testing.assert_array_equal(demo.X[0], rows.T)


def test_labels_match_signals(demo):
    windows = demo[(demo.subject == "mg") & (demo.session == "s1")].windows(0.4)
    features = np.log(windows.X.std(axis=-1))
    scores = cross_val_score(
        LinearDiscriminantAnalysis(), features, windows.y, groups=windows.source, cv=LeaveOneGroupOut()
    )
    assert scores.mean() > 0.8  # Chance is 0.2.


def test_geomstats_is_not_imported(demo):
    code = (
        "import sys, keras_biosig as kb; kb.datasets.load_demo_emg();"
        "assert not {'geomstats', 'tensorflow'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_without_the_extra_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "geomstats", None)
    with pytest.raises(ImportError) as raised:
        load_demo_emg()
    assert checks.install_command("demo") in str(raised.value)

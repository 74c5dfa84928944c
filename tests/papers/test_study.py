import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.dummy import DummyClassifier

import keras_biosig as kb
from keras_biosig.cli.reproduce import reproduce
from keras_biosig.evaluation.runner import Job, run
from keras_biosig.evaluation.runner.cache import Entry
from keras_biosig.papers._study import Settings
from keras_biosig.papers._table import Ours, method_of, side_by_side

FIXTURE = Path(__file__).parents[1] / "fixtures" / "result_v1.json"


@dataclasses.dataclass(frozen=True)
class ToySettings(Settings):
    epochs: int = 9


def trials_from(path, name):
    """The file holds the name of the data."""
    text = name if path is None else (Path(path) / name).read_text()
    return kb.Trials(np.zeros((8, 1, 20)), [0, 1] * 4, 10, subject=[1] * 4 + [2] * 4, name=text).windows(1)


class Toy(kb.papers.Study):
    protocol = "Its protocol."
    citation, _original, _n_subjects = "A paper", "the real set", 2
    _full, _short, _quick = ToySettings(), ToySettings(epochs=3), ToySettings(epochs=1)

    def _load_original(self, path):
        return trials_from(path, "original")

    def _load_stand_in(self, path):
        return trials_from(path, "other")

    def table_1(self):
        report = self._evaluate(DummyClassifier(), self.trials, split="shuffled", n_splits=2)
        ours = Ours(pd.DataFrame({"Accuracy": [100 * report.accuracy]}, ["=1+1 <b>"]), method_of([report]))
        return self._table("Table 1", pd.DataFrame({"Accuracy": [90.0]}, ["A01"]), ours)

    def figure_bars(self):
        return self._labelled(self._panels(1, 1, (8, 3))[0], "Bars")


@pytest.mark.parametrize(
    ("files", "arguments", "status", "epochs"),
    [
        ({"original": "real"}, {}, "reproduction", 9),
        ({"original": "real", "other": "open"}, {}, "reproduction", 9),
        ({"original": "real"}, {"quick": True}, "shortened", 1),
        ({"original": "real"}, {"settings": {"epochs": 8}}, "shortened", 8),
        ({"original": "simulated EEG"}, {}, "simulated", 9),
        ({"other": "open"}, {}, "stand-in, shortened", 3),
        ({"other": "open"}, {"settings": {"epochs": 9}}, "stand-in", 9),
        (None, {}, "stand-in, shortened", 3),
    ],
)
def test_only_the_full_run_on_the_original_is_called_a_reproduction(
    files, arguments, status, epochs, tmp_path
):
    for name, text in (files or {}).items():
        (tmp_path / name).write_text(text)
    study = Toy(files and tmp_path, n_jobs=1, **arguments)
    assert (study.status, study.settings.epochs) == (status, epochs)
    table = study.table(1)
    heading = "Ours, paper's protocol" + ("" if status == "reproduction" else f" [{status.upper()}]")
    for text in (str(table), table._repr_html_(), table.to_csv(tmp_path / "t.csv").read_text()):
        assert heading in text
        assert "LEAKY shuffled split" in text
    assert ("not a reproduction" in study.figure("bars").get_supxlabel()) == (status != "reproduction")


def test_a_path_with_neither_data_set_names_both(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"original.*Nor is the stand-in there.*other"):
        Toy(tmp_path)


def test_labels_stay_text_and_our_rows_stay_apart_from_the_papers(tmp_path):
    table = Toy(n_jobs=1).table_1()
    assert "<b></th>" not in table._repr_html_()
    written = pd.read_csv(table.to_csv(tmp_path / "t.csv"), index_col=0)
    assert list(written.index) == ["A01", "'=1+1 <b>"]
    np.testing.assert_array_equal(written.iloc[:, :2], [[90, np.nan], [np.nan, 50]])


def test_a_notebook_gets_the_citation_once_and_no_table_of_dashes():
    study = Toy(n_jobs=1)
    page = study.table_1()._repr_html_()
    assert page.count('class="dataframe"') == 2 and "<td>-</td>" not in page and "<td></td>" not in page
    assert "A paper" in study._repr_html_() and "A paper" not in page


@given(st.lists(st.lists(st.sampled_from("abcdef"), min_size=1, unique=True), min_size=1, max_size=3))
def test_joining_sides_keeps_every_cell_in_its_row(labels):
    sides = {
        str(i): pd.DataFrame({"x": [f"{i}{row}" for row in rows]}, rows) for i, rows in enumerate(labels)
    }
    joined = side_by_side(sides)
    assert joined.index.is_unique
    for name, frame in sides.items():
        assert joined[name]["x"].dropna().to_dict() == frame["x"].to_dict()


def test_a_shared_last_row_stays_last():
    sides = {side: pd.DataFrame({"x": [1, 2]}, [side, "Mean"]) for side in "ab"}
    assert list(side_by_side(sides).index) == ["a", "b", "Mean"]


def test_other_work_resumes_unless_its_key_or_seed_differs(tmp_path):
    def remember(key, value, seed=0):
        study = Toy(cache=tmp_path, seed=seed)
        return study._remember(key, study.trials, lambda: np.array([value]))

    assert [remember("a", 1), remember("a", 2), remember("b", 3), remember("a", 4, seed=1)] == [
        [1],
        [1],
        [3],
        [4],
    ]


def remembered(path, compute):
    return run(lambda *_: [compute()], [Job([None], [Entry(path)], None)], 1, False)[0][0]


def test_a_stored_result_of_version_1_opens(tmp_path):
    path = Path(shutil.copy(FIXTURE, tmp_path))
    assert remembered(path, pytest.fail) == {"distance": [7.25, 2.0]}
    path.write_text(FIXTURE.read_text().replace("7.25", "1.25"))
    with pytest.warns(UserWarning, match="damaged"):
        assert remembered(path, lambda: 3) == 3
    path.write_text(json.dumps({"format_version": 2}))
    with pytest.raises(ValueError, match="newer keras_biosig"):
        remembered(path, pytest.fail)


@pytest.mark.parametrize(
    ("paper", "tables", "figures"),
    [
        ("semg_cnn", range(1, 3), 5),
        ("fb_sinc_shallownet", range(1, 3), 1),
        ("sincnet_r", range(1, 3), 1),
        ("cascades", range(1, 5), 1),
        ("gtcc_dcgan", range(3, 15), 1),
    ],
)
def test_each_paper_has_its_tables_with_published_figures(paper, tables, figures):
    study = kb.papers.get(paper)
    assert study.tables == tuple(map(str, tables))
    assert len(study.figures) >= figures
    assert all(not study.published[f"table_{number}"].empty for number in tables)
    assert study.citation and study.protocol and paper in reproduce.epilog

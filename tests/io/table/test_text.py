"""Tables as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from keras_biosig import read_recording
from keras_biosig.io.table import _body
from keras_biosig.io.table._scanner import scan
from keras_biosig.io.text import read_rows


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("my tables") / "a b.csv"

    def save(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return save


def timed(times, name="time"):
    return f"{name},C3\n" + "".join(f"{time},1.5\n" for time in times)


@settings(max_examples=80)
@given(
    seed=st.integers(0, 99),
    n_channels=st.integers(1, 4),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Séance 3, left hand", ""], ["# exported"], ["Subject: 4", "2024"]]),
    case=st.sampled_from([str, str.upper, str.lower]),
    flags=st.tuples(*[st.booleans()] * 4),
)
def test_every_way_of_saving_gives_the_same(
    saved, seed, n_channels, marks, encoding, newline, title, case, flags
):
    (delimiter, decimal), (padded, quoted, trailing, gappy) = marks, flags
    rng = np.random.default_rng(seed)
    values, names = rng.normal(0, 500, (12, n_channels)).round(4), ["Fp1", "Cz", "FC5", "O2"][:n_channels]
    rows = [[case(name) for name in [*names, "Label"]]]
    for index, row in enumerate(values):
        rows.append(
            [*(str(value).replace(".", decimal) for value in row), "fermé" if index < 4 else "ouvert"]
        )
    form = '"{}"' if quoted or delimiter == decimal else " {} " if padded else "{}"
    lines = [delimiter.join(map(form.format, row)) + delimiter * trailing for row in rows]
    for _ in range(3 * gappy):
        lines.insert(rng.integers(len(lines) + 1), delimiter * n_channels * rng.integers(2))

    raw = read_recording(saved(newline.join(title + lines), encoding), 4)
    assert raw.ch_names == names
    np.testing.assert_allclose(raw.get_data().T * 1e6, values)
    assert [tuple(note.values())[:3] for note in raw.annotations] == [(0, 1, "fermé"), (1, 2, "ouvert")]


@given(
    st.integers(0, 39), st.integers(0, 2), st.sampled_from(["", "oops", "NaN", "inf", "1.2.3", "#N/A", "1,2"])
)
def test_a_bad_cell_is_reported_with_its_line(saved, row, column, cell):
    rows = [["1.5", "-2.25", "3"] for _ in range(40)]
    rows[row][column] = cell
    path = saved("title\n\nC3,Cz,C4\n" + "\n".join(map(",".join, rows)))
    with (
        pytest.MonkeyPatch.context() as patch,
        pytest.raises(ValueError, match=rf"a b\.csv, line {row + 4}\b"),
    ):
        patch.setattr(_body, "_BLOCK_CHARACTERS", 150)
        read_recording(path, 100)


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*'0123,,;\t\n\n\n."-# é', "time", "label", "C3", "nan"]), max_size=30))
def test_any_text_is_read_or_refused_by_name(saved, pieces):
    path = saved("".join(pieces))
    try:
        assert np.isfinite(read_recording(path, 100).get_data()).all()
    except ValueError as error:
        assert str(error).startswith(str(path))


@settings(max_examples=100)
@given(
    values=st.lists(st.floats(-1e20, 1e20), min_size=8, max_size=8),
    form=st.sampled_from(["{}", "{:.3f}", "{:.18e}", " {:.2E} ", "{:.25f}"]),
    marks=st.sampled_from([",.", ";,", "\t."]),
    odd=st.sampled_from(
        ["", "\n", "# a|1|2\n", "1|2\n", "1|é|2|\n", "1|a|2|3\n", '1|"b"|2\n', "1e|a|2\n", "-|a|2\n"]
    ),
)
def test_the_compiled_scanner_agrees_with_the_other_parsers(saved, values, form, marks, odd):
    rows = [f"{form.format(value)}| c{index // 3}|7\n" for index, value in enumerate(values)]
    text = "".join(["C3|label|C4\n", *rows[:5], odd, *rows[5:], odd])
    path, outcomes = saved(text.replace(".", marks[1]).replace("|", marks[0])), []
    for threshold in (0, np.inf):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_body, "_COMPILE_FROM_BYTES", threshold)
            patch.setattr(_body, "_BLOCK_CHARACTERS", 40)
            try:
                raw = read_recording(path, 1, decimal=marks[1], unit="V")
                outcomes.append((raw.get_data(), [tuple(note.values())[:3] for note in raw.annotations]))
            except ValueError as error:
                outcomes.append((0, str(error)))
    np.testing.assert_allclose(outcomes[0][0], outcomes[1][0], rtol=1e-14, atol=1e-15)
    assert outcomes[0][1] == outcomes[1][1]


def test_the_compiled_scanner_takes_clean_rows():
    values, cells, lines, count = scan("1.5, a,-2e-3,\n\n.25,b,7\n", ",", ".", 3, [2, 0], [1])
    assert values.tolist() == [[-2e-3, 1.5], [7, 0.25]]
    assert (cells.tolist(), lines.tolist(), count) == ([["a"], ["b"]], [0, 2], 3)


def test_blocks_join_in_order(saved, monkeypatch):
    monkeypatch.setattr(_body, "_BLOCK_CHARACTERS", 50)
    raw = read_recording(saved("C3,class\n" + "".join(f"{i}.5,{i // 30}\n" for i in range(60))), 10)
    np.testing.assert_allclose(raw.get_data()[0] * 1e6, np.arange(60) + 0.5)
    assert raw.annotations.duration.tolist() == [3, 3]


@pytest.mark.parametrize("sfreq", [100, 128, 250, 256, 512, 800, 1000])
@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("Time", "{:.3f}".format),
        ("time (ms)", lambda time: time * 1000),
        ("timestamp", lambda time: round(1.7e12 + time * 1000)),
        ("time", lambda time: f"2024-01-02T10:00:{time:09.6f}"),
        ("time", lambda time: f"01/02/2024 {'23:59' if time < 1 else '00:00'}:{(59 + time) % 60:07.4f}"),
    ],
)
def test_a_time_column_implies_the_rate(saved, sfreq, name, spell):
    assert read_recording(saved(timed(map(spell, np.arange(2 * sfreq) / sfreq), name))).info["sfreq"] == sfreq


def test_lost_samples_are_refused_or_marked(saved):
    path = saved(timed(np.delete(np.arange(100), 50) / 100))
    with pytest.raises(ValueError, match="line 52: time jumps"):
        read_recording(path)
    raw = read_recording(path, allow_gaps=True)
    assert raw.info["sfreq"] == 100
    assert [tuple(note.values())[:3] for note in raw.annotations] == [(0.49, 0.02, "BAD_gap")]


OPENBCI = "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 250.0 Hz\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("C3,C4\n1.5,2\n", "does not state its sampling rate"),
        ("Sample rate: 1,000 Hz\nC3,C4\n1.5,2\n", "does not state its sampling rate"),
        (timed(range(0, 400, 4)), "lack a unit"),
        (timed(np.r_[np.arange(500) / 250, 2 + np.arange(500) / 125]), "rates are mixed|rate changes"),
        ("fs = 100\n" + timed(np.arange(50) / 250), "states 100 Hz, but its times imply 250"),
        ("C3,c3 \n1.5,2\n", "duplicate channel: 'C3' is in columns 1 and 2"),
        ("#DIV/0!,2.5\n1.5,2\n3,4\n", "line 1, column 1"),
        ("C3,mood\n1.5,a\n", r"line 2, column 2 \(mood\): 'a' is text"),
        ("C3,,C4\n1.5,2,3\n", "column 2 holds values but has no name"),
        ("C3,label,class\n1.5,a,b\n", "several label columns"),
        ("C3\tC4\n4,329\t4,100\n", "decimals or thousands"),
        ("C3\n4,32\n4,1\n", "one number or two"),
        ('C3,label\n1.5,"a\n2.5,b\n', "line 2 opens a quote"),
        ("C3,C4\n1.5,2\n1\0\0", "line 3 holds zero bytes"),
        ("C3,C4\n", "no rows of numbers"),
        ("".join(f"{i},1.5\n" for i in range(20)), "like a time or a counter"),
        (OPENBCI + "".join(f"{i}, 1.5, 0.1\n" for i in (0, 1, 2, 5, 6)), "line 7: Sample Index jumps"),
    ],
)
def test_doubt_and_damage_are_named(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read_recording(saved(text))


@pytest.mark.parametrize(
    ("text", "options", "names", "first"),
    [
        ("C3 (mV),C4 [µV]\n1.5,2\n", {}, ["C3", "C4"], [1500, 2]),
        ("C3,C4\nmV,V\n1.5,2\n", {}, ["C3", "C4"], [1500, 2e6]),
        ("C3\n4,32\n4,1\n", {"decimal": ","}, ["C3"], [4.32]),
        ("C3;C4\n4.329,5;\u22121,5\n", {}, ["C3", "C4"], [4329.5, -1.5]),
        (",0,1,2\n0,1.5,2.5,3.5\n", {}, ["0", "1", "2"], [1.5, 2.5, 3.5]),
        ("# C3 C4\n1.5  2\n", {}, ["C3", "C4"], [1.5, 2]),
        ("1.5,2\n3,4\n", {}, ["ch1", "ch2"], [1.5, 2]),
        ("C3,mood\n1.5,2\n", {"label_column": "MOOD"}, ["C3"], [1.5]),
        ("C3,C4\n-,-\n1.5,2\n", {}, ["C3", "C4"], [1.5, 2]),
        ("C3\tC4\n4,329.5\t4,560\n", {}, ["C3", "C4"], [4329.5, 4560]),
        ("C3,mood\n1.5,a\n", {"channels": ["c3"]}, ["C3"], [1.5]),
        (OPENBCI + "0,0,0\n0, 1.5, 0.1\n1, 2.5, 0.1\n", {}, ["EXG Channel 0"], [1.5]),
    ],
)
def test_headers_units_and_options(saved, text, options, names, first):
    raw = read_recording(saved(text), 250, **options)
    assert raw.ch_names == names
    np.testing.assert_allclose(raw.get_data()[:, 0] * 1e6, first)


def test_another_code_page_is_asked_for(saved):
    path = saved("C3,label\n1.5,покой\n", "cp1251")
    with pytest.raises(ValueError, match=r"line 2 .*encoding="):
        read_recording(path, 100)
    assert read_recording(path, 100, encoding="cp1251").annotations.description[0] == "покой"


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_rows_of_a_manifest(saved, delimiter, encoding):
    text = 'file | label\r\n\r\nrun 1.edf|"fermé, yeux"\r\n|\r\n'.replace("|", delimiter)
    assert read_rows(saved(text, encoding)) == [(1, ["file", "label"]), (3, ["run 1.edf", "fermé, yeux"])]


def test_an_open_quote_does_not_swallow_a_manifest(saved):
    with pytest.raises(ValueError, match="line 2"):
        read_rows(saved('file,label\na.edf,"x\nb.edf,y\n'))

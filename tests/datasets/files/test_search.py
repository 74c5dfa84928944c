import zipfile

import pytest

from keras_biosig.datasets.files.search import find_files

PATTERN = r"s\d[.]dat"


def write_zip(path, entries):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in entries.items():
            archive.writestr(name, text)
    return path


def test_entries_are_unpacked_by_base_name_and_removed(tmp_path):
    outside = tmp_path / "outside"
    entries = {"../s1.dat": "1", f"{outside.as_posix()}/s2.dat": "2", "folder\\S3.DAT": "3", "./s4.dat": "4"}
    files = find_files(write_zip(tmp_path / "a.zip", entries), PATTERN)
    assert {"s2.dat", "s3.dat", "s4.dat"} <= files.keys()
    for name, file in files.items():
        with file.on_disk() as path:
            assert path.parent.name.startswith("keras_biosig-")
            assert path.read_text() == name[1]
        assert not path.parent.exists()
    assert not outside.exists()


def test_an_unpacked_file_beats_its_zipped_copy(tmp_path):
    write_zip(tmp_path / "a.zip", {"s1.dat": "old", "s2.dat": "old"})
    (tmp_path / "s1.dat").write_text("new")
    assert [file.member for file in find_files(tmp_path, PATTERN).values()] == [None, "s2.dat"]
    assert list(find_files(tmp_path / "s1.dat", PATTERN)) == ["s1.dat"]


def test_copies_must_agree(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "s1.dat").write_text("same")
    assert len(find_files(tmp_path, PATTERN)) == 1
    (tmp_path / "b" / "s1.dat").write_text("changed")
    with pytest.raises(ValueError, match="differ"):
        find_files(tmp_path, PATTERN)


def test_links_are_followed_without_looping(tmp_path):
    for name in ("data", "disk"):
        (tmp_path / name).mkdir()
    (tmp_path / "disk" / "s1.dat").touch()
    (tmp_path / "data" / "linked").symlink_to(tmp_path / "disk")
    (tmp_path / "data" / "loop").symlink_to(tmp_path / "data")
    (tmp_path / "data" / "s2.dat").symlink_to(tmp_path / "gone")
    assert list(find_files(tmp_path / "data", PATTERN)) == ["s1.dat"]


def test_a_broken_zip_is_named_unless_the_data_lies_beside_it(tmp_path):
    (tmp_path / "a.zip").write_text("half")
    for path in (tmp_path, tmp_path / "a.zip"):
        with pytest.raises(ValueError, match=r"cut short: .*a\.zip"):
            find_files(path, PATTERN)
    (tmp_path / "s1.dat").touch()
    assert list(find_files(tmp_path, PATTERN)) == ["s1.dat"]


def test_a_damaged_entry_is_named(tmp_path):
    path = write_zip(tmp_path / "a.zip", {"s1.dat": "signal"})
    path.write_bytes(path.read_bytes().replace(b"signal", b"damage"))
    file = find_files(path, PATTERN)["s1.dat"]
    with pytest.raises(ValueError, match=r"Cannot unpack s1\.dat in .*a\.zip"), file.on_disk():
        pass

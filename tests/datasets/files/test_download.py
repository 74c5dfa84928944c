import hashlib
import io

import pytest
from tqdm import tqdm

from keras_biosig.datasets.files import _download


def test_a_checksum_is_enforced(server, tmp_path):
    server.body = b"signal"
    target = tmp_path / "a.edf"
    with pytest.raises(FileNotFoundError, match="checksum"):
        _download.download(server.url, target, hashlib.sha256(b"other").hexdigest())
    assert list(tmp_path.iterdir()) == []
    _download.download(server.url, target, hashlib.sha256(b"signal").hexdigest())
    assert target.read_bytes() == b"signal"


@pytest.mark.parametrize("length", [None, 200_000])
def test_the_bar_moves_whether_or_not_the_size_is_known(server, tmp_path, monkeypatch, length):
    bar = tqdm(file=io.StringIO())
    monkeypatch.setattr(_download, "progress", lambda *args, **options: bar)
    server.body, server.length = bytes(200_000), length
    _download.download(server.url, tmp_path / "a.bin")
    assert bar.total == length
    assert 200_000 <= bar.n <= (length or 200_000 + 2**16)

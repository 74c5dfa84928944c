import pytest

import keras_biosig as kb

NOON = "Date: Tue, 01 Jan 2030 12:00:00 GMT"


def answer(status, *headers, body=b""):
    return "\r\n".join([f"HTTP/1.1 {status} Fault", *headers, "", ""]).encode() + body


@pytest.fixture
def load(server, tmp_path):
    """Downloads one subject's session of simulated files, and counts its trials."""
    kb.datasets.write_simulated("bci_iv_2a", tmp_path / "files", subjects=[1])
    server.body = next((tmp_path / "files").rglob("A01T.mat")).read_bytes()
    expected = kb.datasets.load_bci_iv_2a(tmp_path / "files", 1, "T").X
    return lambda: (expected == kb.datasets.load_bci_iv_2a(subjects=1, sessions="T").X).all()


@pytest.mark.parametrize(
    ("faults", "waits"),
    [
        ([answer(429), answer(503), answer(502), answer(408)], [1, 2, 4, 8]),
        ([b""], [1]),
        ([answer(200, "Content-Length: 900000", body=bytes(800_000))], [1]),
        ([answer(200, "Transfer-Encoding: chunked", body=b"2\r\nab\r\n")], [1]),
        ([answer(429, "Retry-After: 7"), answer(429, "Retry-After: 0")], [7, 2]),
        ([answer(503, NOON, "Retry-After: Tue, 01 Jan 2030 12:00:30 GMT")], [30]),
        ([answer(503, NOON, "Retry-After: Tue Jan  1 12:00:30 2030")], [30]),
        ([answer(503, "Retry-After: Sat, 01 Jan 2000 00:00:00 GMT")], [1]),
        ([answer(503, "Retry-After: soon"), answer(503, "Retry-After: -5")], [1, 2]),
    ],
    ids=["busy", "no answer", "cut", "cut chunks", "seconds", "date", "old form", "past", "nonsense"],
)
def test_a_passing_fault_is_waited_out(server, load, faults, waits, capsys):
    server.faults = list(faults)
    assert load()
    assert (server.waits, server.requests, capsys.readouterr().out) == (waits, len(faults) + 1, "")


@pytest.mark.parametrize(
    ("faults", "waits", "message"),
    [
        ([answer(503)] * 9, [1, 2, 4, 8], "503.*gave up after 5 attempts"),
        ([answer(429, "Retry-After: 3600")], [], "429.*try again in 3600 s"),
        ([answer(503), answer(404)], [1], "404"),
        ([answer(403, "Retry-After: 1")], [], "403"),
    ],
    ids=["always busy", "long wait", "then missing", "forbidden"],
)
def test_giving_up_names_the_cause_and_keeps_nothing(server, load, cache, faults, waits, message):
    server.faults = list(faults)
    with pytest.raises(FileNotFoundError, match=f"Could not download .*{message}"):
        load()
    assert (server.waits, server.requests) == (waits, len(waits) + 1)
    assert not any(path.is_file() for path in cache.rglob("*"))

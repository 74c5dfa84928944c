import http.server
import threading
import time

import pooch
import pytest

from keras_biosig.datasets import bci_iv_2a, mental_arithmetic, physionet_mi, uci_semg


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    """An empty cache. No test can download from the publisher: the URL is one that requests refuses."""
    monkeypatch.setattr(pooch, "os_cache", lambda project: tmp_path / "cache")
    monkeypatch.setattr(uci_semg, "_URL", "no-url")
    monkeypatch.setattr(physionet_mi, "_URL", "no-url/")
    monkeypatch.setattr(mental_arithmetic, "_URL", "no-url/")
    monkeypatch.setattr(bci_iv_2a, "_URL", "no-url/")
    monkeypatch.setattr(bci_iv_2a, "_LABELS_URL", "no-url")
    monkeypatch.delenv("KERAS_BIOSIG_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "cache"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.server.paths.append(self.path)
        if self.server.faults:
            self.wfile.write(self.server.faults.pop(0))
            return
        self.send_response(self.server.status)
        if self.server.length is not None:
            self.send_header("Content-Length", str(self.server.length))
        self.end_headers()
        self.wfile.write(self.server.files.get(self.path, self.server.body))

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch, cache):
    """A loopback server in the publisher's place, which answers with its `status`, `length` and `body`."""
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.length, server.body, server.requests = 200, None, b"", 0
        server.files, server.paths = {}, []  # Bodies for particular paths, and the paths asked for.
        server.faults, server.waits = [], []  # Whole answers to send first, and the client's pauses.
        monkeypatch.setattr(time, "sleep", server.waits.append)
        root = f"http://127.0.0.1:{server.server_port}/"
        server.url = f"{root}data.zip"
        monkeypatch.setattr(physionet_mi, "_URL", root)
        monkeypatch.setattr(mental_arithmetic, "_URL", root)
        monkeypatch.setattr(bci_iv_2a, "_URL", root)
        monkeypatch.setattr(bci_iv_2a, "_LABELS_URL", f"{root}true_labels.zip")
        monkeypatch.setattr(uci_semg, "_URL", server.url)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()

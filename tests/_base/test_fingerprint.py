import os
import subprocess
import sys

import numpy as np
import pytest

from keras_biosig._base.fingerprint import fingerprint

SOURCE = """
import contextlib, dataclasses, enum, functools
import numpy as np
from numpy import tanh as squash
from sklearn.base import BaseEstimator

WIDTH = 11
TABLE = np.full(5000, 12.0)

class Kind(enum.Enum):
    WIDE = 13

@dataclasses.dataclass(frozen=True)
class Options:
    rate: float = 0.14

class Base(BaseEstimator):
    @property
    def depth(self):
        return 15

    @staticmethod
    def gain():
        return 16

class Block(Base):
    def fit(self, X, y, sample_weight=None):
        return super().gain() + 17

@functools.cache
def cached():
    return 18

@contextlib.contextmanager
def scope():
    yield 19

def countdown(n):
    return countdown(n - 1) if n else 20

def make(units):
    def builder(n, dropout=0.21, *, pool=22):
        with scope():
            sizes = [WIDTH * i for i in range(n) if i not in {"a", "b", "c"}]
        return sizes, TABLE, Kind.WIDE, Options(), Block(), cached(), countdown(3), squash(units), np.sin(n)
    return builder

builder = functools.partial(make(23), 24)
"""
EDITS = [(str(number), "99") for number in range(11, 25)]
EDITS += [("tanh as", "exp as"), ("np.sin", "np.cos"), ("WIDTH * i", "WIDTH + i"), ('"c"', '"d"')]


def defined(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["builder"]


@pytest.mark.parametrize(("old", "new"), EDITS)
def test_an_edit_to_anything_that_a_builder_uses_is_seen(old, new):
    assert fingerprint(defined(SOURCE.replace(old, new))) != fingerprint(defined(SOURCE))


def test_comments_unrelated_code_and_use_change_nothing():
    builder = defined("# A remark.\nOTHER = 1\n" + SOURCE)
    builder()
    assert fingerprint(builder) == fingerprint(defined(SOURCE))


def test_every_process_agrees():
    code = f"{SOURCE}\nfrom {fingerprint.__module__} import fingerprint\nprint(fingerprint(builder))"
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == fingerprint(defined(SOURCE))


@pytest.mark.parametrize(
    "source",
    [
        "import my_blocks\ndef builder(): return my_blocks.width()",
        "def builder():\n from my_blocks import width\n return width()",
    ],
)
def test_an_edit_to_the_users_own_module_is_seen(tmp_path, monkeypatch, source):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    digests = []
    for width in (1, 1, 2):
        (tmp_path / "my_blocks.py").write_text(f"def width(): return {width}")
        digests.append(fingerprint(defined(source)))
        del sys.modules["my_blocks"]
    assert digests[0] == digests[1] != digests[2]


def test_a_librarys_version_counts(monkeypatch):
    before = fingerprint(np.mean)
    monkeypatch.setattr(np, "__version__", "99")
    assert fingerprint(np.mean) != before


def test_lookalike_values_differ():
    values = [1, 1.0, True, "1", b"1", [1], (1,), {1}, [[1]], {1: 1}, np.int64(1), None, "None"]
    values += [np.zeros(2), np.zeros((1, 2)), np.zeros(2, int), np.array([0, 0], object)]
    assert len(set(map(fingerprint, values))) == len(values)

import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_data():
    """Finds a folder of real recordings, or skips the test."""
    root = os.environ.get("KERAS_BIOSIG_DATA")

    def find(name):
        if not root or not (Path(root) / name).is_dir():
            pytest.skip(f"needs the real recordings in $KERAS_BIOSIG_DATA/{name}")
        return Path(root) / name

    return find

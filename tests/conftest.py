import os
import runpy
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
os.environ.setdefault("MPLBACKEND", "Agg")
if "PYTEST_XDIST_WORKER" in os.environ:
    # Each worker has one core. Thread pools that wait for a second one would only spin.
    for pool in (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "TF_NUM_INTRAOP_THREADS",
        "TF_NUM_INTEROP_THREADS",
    ):
        os.environ.setdefault(pool, "1")
    threadpool_limits(1)
STARTUP = Path(__file__).with_name("startup")
runpy.run_path(str(STARTUP / "sitecustomize.py"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(STARTUP), os.environ.get("PYTHONPATH")]))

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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A paper's `study` fixture runs its notebook."""
    for item in items:
        if hasattr(getattr(item, "module", None), "run_paper") and "study" in item.fixturenames:
            item.add_marker(pytest.mark.slow)

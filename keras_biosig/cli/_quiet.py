"""Starting TensorFlow without its start-up notices."""

import contextlib
import importlib
import logging
import os
import sys
import tempfile
from typing import Any

_CHOSE_LOG_LEVEL = "TF_CPP_MIN_LOG_LEVEL" in os.environ


def start_tensorflow() -> None:
    """Setting TF_CPP_MIN_LOG_LEVEL yourself shows the notices again."""
    if "TF_CPP_MIN_LOG_LEVEL" in os.environ or "tensorflow" in sys.modules:
        return
    _import_quietly()


def quiet_workers() -> contextlib.AbstractContextManager[Any]:
    """Within this, joblib's worker processes start TensorFlow quietly too."""
    import joblib

    if _CHOSE_LOG_LEVEL:
        return contextlib.nullcontext()
    return joblib.parallel_config("loky", initializer=_import_quietly)


def _import_quietly() -> None:
    os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"
    # Some notices are written to the descriptor before the log level is read.
    sys.stderr.flush()
    original = os.dup(2)
    with tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), 2)
        try:
            importlib.import_module("tensorflow").constant(0)
        except BaseException:
            held.seek(0)
            os.write(original, held.read())
            raise
        finally:
            os.dup2(original, 2)
            os.close(original)
    for name in ("tensorflow", "absl"):
        logging.getLogger(name).setLevel(logging.ERROR)

"""The switch that turns off shared graphs and fused operations."""

import os


def is_plain() -> bool:
    """It is an environment variable, so that the command line and parallel workers obey it too."""
    return os.environ.get("KERAS_BIOSIG_PLAIN", "").lower() not in ("", "0", "false", "no", "off")

"""Progress bars, in a terminal or a notebook."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress(
    items: Iterable[Any] | None, description: str, total: int | None = None, show: bool = True, **options: Any
) -> tqdm:
    """A bar on standard error that appears only once the work has taken two seconds."""
    # In a log file every refresh stays, so refresh rarely there.
    live = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    return tqdm(
        items,
        desc=description,
        total=total,
        disable=not show,
        delay=2,
        leave=False,
        mininterval=0.2 if live else 10,
        maxinterval=60,
        **options,
    )

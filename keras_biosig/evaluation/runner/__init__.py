"""The one loop over folds and fits. It resumes from a cache, and runs on whichever backend joblib is set to."""

import threading
from collections.abc import Callable, Iterator, Sequence, Sized
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from keras_biosig._base.progress import progress
from keras_biosig.evaluation.runner._workers import (  # noqa: F401  # Two are for the papers.
    leave_room_for_workers,
    n_gpus_at_work,
    n_workers,
    results_of,
)
from keras_biosig.evaluation.runner.cache import Entry
from keras_biosig.trials import Trials, stored_bytes


class Job(NamedTuple):
    """Work for one worker, which gives a result for each of its `parts`. Each has a cache entry, or None."""

    parts: Sequence[Any]
    entries: Sequence[Entry | None]
    trials: Trials
    arguments: tuple[Any, ...] = ()


class _Shared:
    """Trials that state their size, since joblib sends a Dask cluster each large argument only once."""

    def __init__(self, trials: Trials) -> None:
        self.trials = trials

    def __sizeof__(self) -> int:
        return stored_bytes(self.trials)


def run(
    compute: Callable[..., list[Any]],
    jobs: Sequence[Job],
    n_jobs: int | None,
    show: bool,
    description: str = "Evaluating",
    unit: str = "fold",
) -> list[list[Any]]:
    """Each job's results. `compute(parts, trials, *arguments)` is given only the parts that are not stored."""
    results = [[entry.load() if entry else None for entry in job.entries] for job in jobs]
    missing = [[place for place, result in enumerate(own) if result is None] for own in results]
    done = [index for index, places in enumerate(missing) if not places]
    if len(done) == len(jobs):
        return results
    shared = {id(job.trials): _Shared(job.trials) for job in jobs}
    # Workers need not see the cache's folder.
    calls = (
        (
            index,
            compute,
            [job.parts[place] for place in missing[index]],
            shared[id(job.trials)],
            job.arguments,
        )
        for index, job in enumerate(jobs)
        if missing[index]
    )
    running = results_of(_numbered, calls, min(n_workers(n_jobs), len(jobs) - len(done)))
    with closing(running), _following(done, len(jobs), description, unit, show):
        for index, computed in running:
            for place, result in zip(missing[index], computed, strict=True):
                entry = jobs[index].entries[place]
                results[index][place] = entry.store(result) if entry else result
            done.append(index)
    return results


def _numbered(index: int, compute: Any, parts: list[Any], shared: _Shared, arguments: Any) -> tuple[int, Any]:
    return index, compute(parts, shared.trials, *arguments)


@contextmanager
def _following(done: Sized, total: int, description: str, unit: str, show: bool) -> Iterator[None]:
    """Shows a bar whose clock keeps going during a long fold."""
    finished = threading.Event()
    options = {"unit": unit, "initial": len(done), "miniters": 0, "smoothing": 0}
    with progress(None, description, total, show, **options) as bar:

        def follow() -> None:
            while not finished.wait(0.5):
                bar.update(len(done) - bar.n)

        clock = threading.Thread(target=follow, daemon=True)
        clock.start()
        try:
            yield
        finally:
            finished.set()
            clock.join()

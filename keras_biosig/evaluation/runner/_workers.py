"""How many jobs run at once, and where."""

import contextlib
import os
import queue
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

import joblib
from joblib.externals.loky import ProcessPoolExecutor

#: Without this, the first process that uses a GPU takes all of its memory.
_GROWTH = "TF_FORCE_GPU_ALLOW_GROWTH"


def n_workers(n_jobs: int | None) -> int:
    """As in joblib, except that "every core" means one worker for each GPU where TensorFlow has any."""
    if n_jobs is not None and n_jobs < 0 and (gpus := _gpus()):
        return len(gpus)
    return joblib.effective_n_jobs(n_jobs)


def n_gpus_at_work(n_jobs: int | None) -> int:
    """One if there are none."""
    return max(1, min(len(_gpus()), n_workers(n_jobs)))


def leave_room_for_workers(n_jobs: int | None) -> None:
    """For a process that may use a GPU itself before its workers do. It has no effect once it has used one."""
    if isinstance(n_jobs, int) and n_jobs and _gpus() and n_workers(n_jobs) > 1:
        os.environ.setdefault(_GROWTH, "true")


def results_of(
    function: Callable[..., Any], calls: Iterable[tuple], count: int
) -> Generator[Any, None, None]:
    """`function(*arguments)` for each of `calls` on `count` workers, in the order in which they finish."""
    # The multiprocessing backend cannot yield results early, and its forks hang in TensorFlow. Loky stands in.
    backend = None if joblib.parallel.get_active_backend()[0].supports_return_generator else "loky"
    with contextlib.ExitStack() as stack:
        if count > 1 and (gpus := _gpus()):
            function, backend = stack.enter_context(_on_own_gpus(function, gpus, count)), "threading"
        # Unbatched and unordered, no finished job waits for another.
        parallel = joblib.Parallel(count, backend, batch_size=1, return_as="generator_unordered")
        yield from parallel(joblib.delayed(function)(*arguments) for arguments in calls)


@contextlib.contextmanager
def _on_own_gpus(function: Callable[..., Any], gpus: list[str], count: int) -> Iterator[Callable[..., Any]]:
    """The function, run in whichever of `count` processes is free. Each process sees one GPU."""
    settings = [
        {"CUDA_VISIBLE_DEVICES": gpus[number % len(gpus)], _GROWTH: "true"} for number in range(count)
    ]
    processes = [ProcessPoolExecutor(1, env=env) for env in settings]
    free: queue.SimpleQueue[ProcessPoolExecutor] = queue.SimpleQueue()
    for process in processes:
        free.put(process)

    def call(*arguments: Any) -> Any:
        process = free.get()
        try:
            return process.submit(function, *arguments).result()
        finally:
            free.put(process)

    try:
        yield call
    finally:
        for process in processes:
            process.shutdown(kill_workers=True)


def _gpus() -> list[str]:
    """Their names for CUDA. There are none for jobs without TensorFlow, or on a backend that the user has chosen."""
    tf, backend = sys.modules.get("tensorflow"), type(joblib.parallel.get_active_backend()[0]).__name__
    if tf is None or backend not in ("LokyBackend", "MultiprocessingBackend"):
        return []
    numbers = [int(device.name.rpartition(":")[2]) for device in tf.config.get_visible_devices("GPU")]
    # TensorFlow numbers the GPUs that CUDA shows it.
    shown = os.environ.get("CUDA_VISIBLE_DEVICES")
    return [shown.split(",")[number].strip() if shown else str(number) for number in numbers]

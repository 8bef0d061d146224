"""Long work: spreading it over cores or a cluster, and showing how far it has come."""

import inspect
import sys
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from importlib import metadata
from typing import Any, Literal, TypeVar

import joblib
from rich import progress
from rich.console import Console

from stl_predictor.errors import StlPredictorError, missing_extra

__all__: list[str] = []

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 20
# A task costs about as much as reading a short bag, so items go in batches, of which each worker
# gets enough to even out the load.
_TASKS_A_THREAD, _LARGEST_BATCH = 8, 100
_NO_ADVICE_TO_SCATTER = {"distributed.admin.large-graph-warning-threshold": "1TB"}

_bars_wanted = ContextVar("bars_wanted", default=False)
_open_cluster: ContextVar[Any] = ContextVar("open_cluster", default=None)


@contextmanager
def progress_bars(shown: bool = True) -> Iterator[None]:
    token = _bars_wanted.set(shown)
    try:
        yield
    finally:
        _bars_wanted.reset(token)


def track(items: Iterable[Item], description: str, total: int) -> Iterator[Item]:
    """Yields the items under a progress bar. Only the outermost loop of a command gets one."""
    if not (_bars_wanted.get() and sys.stderr.isatty()):
        yield from items
        return
    count = progress.TextColumn("{task.completed}/{task.total}", style="progress.download")
    columns = (*progress.Progress.get_default_columns(), count)
    bar = progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    )
    with progress_bars(False), bar:
        yield from bar.track(items, total=total, description=description)


def fan_out(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    jobs: int,
    description: str,
    prefer: Literal["threads", "processes"] = "threads",
) -> list[Result]:
    """Maps a function over items, in order, on `jobs` cores (-1: all) or on the open cluster."""
    if on_cluster := _open_cluster.get():
        results = on_cluster(function, items, description)
    else:
        results = _on_cores(function, items, _workers(jobs, items), prefer)
    try:
        return list(track(results, description, len(items)))
    except BrokenExecutor as cause:
        raise StlPredictorError(
            f"{description}: a worker process was killed, as when memory runs out; try fewer --jobs"
        ) from cause


def _workers(jobs: int, items: Sequence[object]) -> int:
    """No more than there are items, as each costs a start, and a process its memory too."""
    return max(1, min(len(items), joblib.cpu_count() if jobs < 0 else jobs))


def _on_cores(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int, prefer: str
) -> Iterator[Result]:
    tasks = [joblib.delayed(function)(item) for item in items]
    if "return_as" in inspect.signature(joblib.Parallel).parameters:
        yield from joblib.Parallel(n_jobs=jobs, prefer=prefer, return_as="generator")(tasks)
        return
    # Before 1.3, joblib returns nothing until all is done, so rounds keep the progress bar moving.
    size = _TASKS_A_THREAD * jobs
    with joblib.Parallel(n_jobs=jobs, prefer=prefer) as parallel:
        for first in range(0, len(tasks), size):
            yield from parallel(tasks[first : first + size])


def on_threads(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int, description: str = ""
) -> list[Result]:
    """`fan_out` for compiled work on shared arrays, which stays on this machine."""
    workers = _workers(jobs, items)
    pool = ThreadPoolExecutor(workers)
    try:
        results = pool.map(function, items) if workers > 1 else map(function, items)
        return list(track(results, description, len(items)) if description else results)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Any]:
    """Sends every `fan_out` within to a Dask cluster."""
    try:
        import dask
        import distributed
    except ImportError as cause:
        raise missing_extra("--scheduler", "cluster") from cause
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as cause:
        raise StlPredictorError(f"no Dask scheduler answers at {address}: {cause}") from cause
    try:
        with client, dask.config.set(_NO_ADVICE_TO_SCATTER):
            _check_versions(client)
            _open_cluster.set(partial(_on_cluster, client, sum(client.nthreads().values())))
            yield client
    except distributed.TimeoutError as cause:
        raise StlPredictorError(
            f"the Dask cluster at {address} has had no worker for {NO_WORKER_SECONDS} s"
        ) from cause
    except distributed.KilledWorker as cause:
        raise StlPredictorError(
            f"at {address}, one task outlived several Dask workers, which may lack memory: {cause}"
        ) from cause
    except (
        CancelledError,
        distributed.client.ClosedClientError,
        distributed.comm.core.CommClosedError,
    ) as cause:
        raise StlPredictorError(f"the Dask scheduler at {address} was lost: {cause}") from cause
    finally:
        _open_cluster.set(None)


def _check_versions(client: Any) -> None:
    """Another version on a worker could give other results, and no error."""
    version = partial(metadata.version, "stl_predictor")
    for worker, found in client.run(version, on_error="return").items():
        if isinstance(found, OSError):  # It has just died, and will get no work.
            continue
        if found != version():
            has = found if isinstance(found, str) else "none"
            raise StlPredictorError(
                f"the Dask worker {worker} needs stl_predictor {version()}, but has {has}"
            )


def _on_cluster(
    client: Any,
    threads: int,
    function: Callable[[Item], Result],
    items: Sequence[Item],
    description: str,
) -> Iterator[Result]:
    """Each task carries its inputs, so the scheduler can run it again if its worker dies.

    joblib's Dask back end scatters large inputs instead, and they are lost with their worker.
    """
    import distributed

    size = min(len(items) // (_TASKS_A_THREAD * max(threads, 1)) + 1, _LARGEST_BATCH)
    # As a partial, a batch is opaque to Dask, which would search and rebuild plain arguments.
    tasks = deque(
        client.submit(
            partial(_map, function, items[first : first + size]),
            key=f"{description}-{uuid.uuid4().hex}",
        )
        for first in range(0, len(items), size)
    )
    while tasks:
        try:
            tasks[0].exception(timeout=1)
        except distributed.TimeoutError:  # Dask itself would wait for a worker for ever.
            client.wait_for_workers(1, timeout=NO_WORKER_SECONDS)
        else:
            yield from tasks.popleft().result()


def _map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [function(item) for item in items]

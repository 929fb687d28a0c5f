"""Where blocks run: joblib's threads, or a Dask cluster behind joblib."""

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from numbers import Integral
from typing import Any

from onestep.errors import InputError

_CONNECT_SECONDS = 3
_WORKER_SECONDS = 10


@contextmanager
def in_parallel(
    function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], jobs: int, scheduler: str | None
) -> Iterator[Iterator[Any]]:
    """The results of ``function`` on each task, in order, as they arrive."""
    if not isinstance(jobs, Integral) or not (jobs == -1 or 1 <= jobs <= 1024):
        raise InputError(f"Cannot run {jobs} jobs. Give 1 to 1024, or -1 for one on each core.")
    import joblib

    with ExitStack() as stack:
        if scheduler is None:
            # numpy releases the interpreter's lock, and threads cost nothing to start.
            stack.enter_context(joblib.parallel_config("threading", n_jobs=jobs))
        else:
            client = stack.enter_context(_cluster(scheduler))
            stack.enter_context(joblib.parallel_config("dask", n_jobs=-1, client=client))
        # A block is already a batch, and larger ones would hold back progress.
        results = joblib.Parallel(return_as="generator", batch_size=1)(
            joblib.delayed(function)(*task) for task in tasks
        )
        try:
            yield results
        finally:
            # joblib warns about the tasks that an interrupted run leaves.
            with warnings.catch_warnings(action="ignore"):
                results.close()


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed. "
            "Install the extra, from the project's folder: pip install '.[cluster]'"
        ) from None
    # Dask logs a traceback for each fault that the messages below put in a sentence.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
            "the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from None
        try:
            yield client
        except (OSError, KilledWorker, FutureCancelledError):
            raise InputError(
                f"The cluster at {address} stopped answering. Check its logs, and run again."
            ) from None

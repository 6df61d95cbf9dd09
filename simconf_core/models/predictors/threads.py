"""Work on every core, with limits on native libraries that leave the caller's as they were."""

import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Job = TypeVar("Job")
Result = TypeVar("Result")

_lock, _limit, _holders = threading.Lock(), ExitStack(), 0
_worker = threading.local()


@cache
def _pools() -> ThreadpoolController:
    import_module("sklearn.ensemble")  # Only libraries that are loaded can be limited.
    return ThreadpoolController()


def one_openmp_thread() -> AbstractContextManager[object]:
    """Each Python thread has an OpenMP setting of its own."""
    return _pools().select(user_api="openmp").limit(limits=1)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS has one setting for the process, so of fits that overlap only the last restores it.

    The same goes for the warning filters, which scikit-learn swaps without regard for threads.
    """
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_pools().select(user_api="blas").limit(limits=1))
            _limit.enter_context(warnings.catch_warnings())
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()


@contextmanager
def quiet_fit() -> Iterator[None]:
    """Fit on one thread, as OpenMP's busy waiting is many times slower on a machine that is shared.

    Any fit is valid once calibrated, so scikit-learn's warnings about one are silenced.
    """
    with one_blas_thread(), one_openmp_thread():
        warnings.simplefilter("ignore", import_module("sklearn.exceptions").ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield


def cores() -> int:
    return int(import_module("joblib").cpu_count())  # It knows a container's share.


def parallel_map(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    threaded: bool,
    report: Callable[[int], None] = lambda _: None,
) -> list[Result]:
    """The results in order. `report` gets the number of jobs done, in the caller's thread."""
    results = []
    if not threaded or len(jobs) < 2 or getattr(_worker, "busy", False) or cores() < 2:
        for done, job in enumerate(jobs):
            report(done)
            results.append(work(job))
        return results
    pool = ThreadPoolExecutor(cores(), initializer=lambda: setattr(_worker, "busy", True))
    with one_blas_thread():
        try:
            for done, future in enumerate([pool.submit(work, job) for job in jobs]):
                report(done)
                results.append(future.result())
        finally:
            pool.shutdown(cancel_futures=True)
    return results

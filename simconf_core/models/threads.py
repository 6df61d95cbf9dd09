"""Limits on the threads of native libraries, which leave the caller's settings as they were."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

_POOLS = ThreadpoolController()
_lock, _limit, _holders = threading.Lock(), ExitStack(), 0


def one_openmp_thread() -> AbstractContextManager[Any]:
    """Each Python thread has an OpenMP setting of its own."""
    return _POOLS.select(user_api="openmp").limit(limits=1)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS has one setting for the process, so of fits that overlap only the last restores it."""
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_POOLS.select(user_api="blas").limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()

"""Share the machine among visitors: fits wait for a core, and an example is fitted once."""

import io
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from simconf_core.analysis import Analysis
from simconf_core.progress import Progress

CORES = os.cpu_count() or 1
_POLL_SECONDS = 0.2
_line: list[object] = []
_moved = threading.Condition()


@contextmanager
def turn(progress: Progress) -> Iterator[None]:
    """First come, first served. `progress` is told the place in line, and may raise to leave it."""
    with _moved:
        _line.append(ticket := object())
    try:
        with _moved:
            while (place := _line.index(ticket) - CORES + 1) > 0:
                progress(0, f"Waiting for others' models: you are number {place} in line")
                _moved.wait(_POLL_SECONDS)
        yield
    finally:
        with _moved:
            _line.remove(ticket)
            _moved.notify_all()


@dataclass
class SharedFit:
    """Whoever comes first fits it, and the others watch. If that one leaves, another does."""

    analysis: Analysis | None = None
    # The analysis as a saved file, for each visitor's autosave.
    saved: bytes | None = None
    state: tuple[float, str] = (0.0, "Starting")
    lock: threading.Lock = field(default_factory=threading.Lock)

    def get(self, fit: Callable[[Progress], Analysis], progress: Progress) -> Analysis:
        def report(share: float, doing: str) -> None:
            self.state = share, doing
            progress(share, doing)

        while not self.lock.acquire(timeout=_POLL_SECONDS):
            progress(*self.state)
        try:
            if self.analysis is None:
                analysis = fit(report)
                analysis.save(file := io.BytesIO())
                self.analysis, self.saved = analysis, file.getvalue()
            return self.analysis
        finally:
            self.lock.release()

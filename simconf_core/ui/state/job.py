"""Work in the background, so that the page stays alive and can cancel it."""

import contextlib
import logging
import os
import sys
import threading
from collections.abc import Callable

from simconf_core.errors import InputError
from simconf_core.progress import Progress

_NICENESS = 5
_FIT_FAULT = (
    "Something went wrong inside simconf while fitting. Your data is kept: try another model under "
    "Advanced."
)


class Cancelled(Exception):
    """Raised inside the work, at its next report of progress."""


class Job:
    def __init__(self, work: Callable[[Progress], None], fault: str = _FIT_FAULT) -> None:
        self.share, self.doing, self._fault = 0.0, "Starting", fault
        self.error: str | None = None
        self._cancelled = False
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    def wait(self, seconds: float) -> bool:
        """Whether it has ended by then."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def cancel(self) -> None:
        self._cancelled = True

    def _report(self, share: float, doing: str) -> None:
        if self._cancelled:
            raise Cancelled
        self.share, self.doing = min(max(share, self.share), 1.0), doing

    def _run(self, work: Callable[[Progress], None]) -> None:
        if sys.platform == "linux":
            # There a priority is a thread's own, so the fit alone gives way to the pages.
            with contextlib.suppress(OSError):
                os.nice(_NICENESS)
        try:
            work(self._report)
        except Cancelled:
            pass
        except InputError as error:
            self.error = str(error)
        except MemoryError:
            self.error = "The machine ran out of memory. Try fewer rows or features."
        except Exception:
            logging.getLogger("simconf").exception("Work in the background failed")
            self.error = f"{self._fault} The details are in the terminal that runs simconf."

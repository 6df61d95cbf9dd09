"""Report how far slow work has come."""

from collections.abc import Callable

# Called with the share done and what is under way. It may raise, to cancel.
Progress = Callable[[float, str], None]


def silent(_share: float, _doing: str) -> None:
    """The progress of a caller who is not watching."""


def within(progress: Progress, start: float, stop: float) -> Progress:
    return lambda share, doing: progress(start + share * (stop - start), doing)

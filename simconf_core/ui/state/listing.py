"""What the first page says of a browser's analyses. None of them is opened for it."""

from contextlib import suppress
from dataclasses import dataclass

from simconf_core.errors import counted
from simconf_core.plan import target_title
from simconf_core.state import State
from simconf_core.ui.state import autosave
from simconf_core.ui.state.browser import Browser


@dataclass(frozen=True)
class Entry:
    address: str
    # The user's own title, or else the file's name.
    title: str
    about: str
    saved_at: float


def summary(state: State) -> str:
    """It is saved beside the analysis."""
    target, rows = target_title(state.plan), len(state.setup.frame)
    parts = [f"predicts {target}" if target else "finds unusual rows"]
    if rows:
        parts.append(counted(rows, "row"))
    if state.batches:
        parts.append(counted(len(state.batches), "update"))
    return " · ".join(parts)


def entries(browser: Browser) -> list[Entry]:
    """The newest first."""
    found = []
    for address, title in browser.titles().items():
        stored = autosave.read_state(address)
        name = stored.get("name", "analysis")
        about = " · ".join(filter(None, [name if title else "", stored.get("summary")]))
        with suppress(OSError):  # It may have been deleted just now.
            found.append(Entry(address, title or name, about, autosave.saved_at(address)))
    return sorted(found, key=lambda entry: entry.saved_at, reverse=True)

"""The workspaces that the server holds, one for each address."""

import threading
import time
from weakref import WeakValueDictionary

from simconf_core.ui.state.workspace import Workspace

# Held in memory this long after its last use, a workspace survives a refresh even mid-fit.
IDLE_SECONDS = 15 * 60
_recent: dict[str, tuple[Workspace, float]] = {}
# An idle tab holds its workspace for longer, and any new tab at its address must share that one.
_alive: WeakValueDictionary[str, Workspace] = WeakValueDictionary()
_lock = threading.Lock()


def at(address: str) -> Workspace | None:
    held = _alive.get(address)
    return held if held and not held.deleted else None


def addresses() -> set[str]:
    with _lock:
        return set(_alive)


def hold(workspace: Workspace) -> Workspace:
    """It gives the workspace to use, as another tab may have opened the address meanwhile."""
    with _lock:
        now = time.monotonic()
        _alive[workspace.visitor] = workspace = at(workspace.visitor) or workspace
        _recent[workspace.visitor] = workspace, now
        for address, (other, used) in list(_recent.items()):
            if other.deleted or now - used > IDLE_SECONDS:
                del _recent[address]
    return workspace


def release(workspace: Workspace) -> None:
    """It then lives only as long as some tab shows it."""
    with _lock:
        _recent.pop(workspace.visitor, None)
